# expect: optimal 1
# because: the row holds wherever it has a value, which is from 1 upward.
var x >= -5, <= 5;
minimize cost: x;
s.t. same: sqrt(x - 1) - sqrt(x - 1) <= 1;
