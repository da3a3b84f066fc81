# expect: optimal -0.015
# because: the best end of the range is the edge of the root's domain, in small units too.
var x >= 0.003, <= 0.015;
minimize f: sqrt(0.045 - 3*x) - x;
