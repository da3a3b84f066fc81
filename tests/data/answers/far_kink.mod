# expect: optimal 0 within 2e-6
# because: each term is zero at its offset, and nowhere negative.
var x >= 3696512.79, <= 3696552.79;
var y >= 28714.09, <= 28754.09;
minimize cost: 1e4 * (max(x - 3696532.79, -3 * (x - 3696532.79)) + exp(y - 28734.09) - (y - 28734.09) - 1);
