# expect: optimal 1083960.9679 within 0.01
# because: with the switch off, every row holds in decimals at x = -9709.7 and y = -4704700.
# flags: --gap 0
var on binary;
var x >= -48709.7, <= -9709.7;
var y <= -4699300;
minimize cost: 0.061*on - 0.007*x - 0.19*y + 190000;
s.t. tight: -0.00089*on + 0.063*x + 31000*y <= -145845700611.7111;
s.t. link: 0.00065*x + 0.32*y + 195000000 = 193494489.688695;
