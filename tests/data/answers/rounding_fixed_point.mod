# expect: optimal 0.7
# because: the fixed point misses the row by 1e-11 of its size, which any point may.
var x;
var y;
minimize f: x;
subject to area: x * y = 0.91;
fix x := 0.7;
fix y := 1.30000000003;
