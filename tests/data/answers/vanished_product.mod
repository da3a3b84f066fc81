# expect: optimal 2
# because: the root has no value below 2, whatever it is multiplied by.
param price := 0;
var x >= -5, <= 5;
minimize cost: x + price * sqrt(x - 2);
