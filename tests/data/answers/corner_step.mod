# expect: optimal 5
# because: the product is zero at x = 1. The start lies a tiny share of the objective's step above that.
var x >= -2000, <= 1;
var y >= -2000, <= 1;
minimize f: (x - 1)*(y - 1) + 5;
