# expect: optimal -5
# because: the best end of the range is the edge of the root's domain.
var x >= 0.1, <= 5;
minimize f: sqrt(15 - 3*x) - x;
