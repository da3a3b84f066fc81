# expect: optimal 0
# because: the three amounts cancel in decimals.
var rest >= 0;
minimize cost: rest;
s.t. balance: rest = 130744992.49 - 59460341.77 - 71284650.72;
