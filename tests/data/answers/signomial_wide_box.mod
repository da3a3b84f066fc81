# expect: optimal 20.787902
# flags: --method signomial
# because: the one zero of the derivative that is a minimum, by bisection.
var x >= 0, <= 10000;
minimize cost: (x - 2.65)^4 + 4 * x^3 + 4.5 * x^2 + 3 + 2 * x^0.5;
