# expect: optimal -3
# because: the root is not evaluated while the switch is off, and x is at least 2 while it is on.
var x >= -5, <= 5;
var on binary;
minimize cost: x + (if on = 1 then 0 * sqrt(x - 2) else 2);
