# expect: optimal 0
# because: both rows hold at zero, and bounds that close in on it must not step over it.
var n integer <= 0;
var x >= -0.5;
minimize cost: -n;
s.t. above: -8*n + 2*x >= 0;
s.t. below: -0.046875*n + 0.0625*x <= 0;
