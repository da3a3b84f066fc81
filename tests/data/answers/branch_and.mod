# expect: optimal -4
# because: the logarithm is not evaluated at x = -4, where the first part fails and the last holds.
var x >= -4, <= 9;
minimize cost: x;
s.t. either: (x >= 1 and log(x) >= 2) or x <= -3;
