# expect: optimal 1
# because: the form is positive definite, and zero at the two offsets.
var x >= -333872.81;
var y >= 42172788.04;
minimize cost: 1 + 1e4 * ((x + 333852.81)^2 + (x + 333852.81) * (y - 42172808.04) + (y - 42172808.04)^2);
