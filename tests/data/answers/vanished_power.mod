# expect: optimal 4
# because: the base has no value below 3, and the power is 1 from there on.
var x >= -5, <= 5;
minimize cost: x + sqrt(x - 3)^0;
