# expect: optimal 1000.693147
# because: the two arguments are equal at x = 1000, which gives 1000 + log(2).
import convex;
var x >= 0, <= 2000;
minimize worst: log_sum_exp(x, 2000 - x);
