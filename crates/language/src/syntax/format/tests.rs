use super::format;
use crate::source::FileId;
use crate::syntax::tests::shape;
use crate::syntax::{parse_data, parse_model};

/// Formats `text`, and checks that this keeps the tree and that a second time changes nothing.
fn formatted(text: &str) -> String {
    let parsed = parse_model(FileId::default(), text);
    let once = format(text, &parsed).unwrap();
    let reparsed = parse_model(FileId::default(), &once);
    assert_eq!(shape(&parsed.statements), shape(&reparsed.statements), "{once}");
    assert_eq!(format(&once, &reparsed).unwrap(), once);
    once
}

#[test]
fn spaces_tokens() {
    for (text, tidy) in [
        ("var x{i in 1 .. n}>=-1,<=2^ -i;", "var x {i in 1..n} >= -1, <= 2^-i;"),
        ("set S:=1..n-1 by 2;", "set S := 1 .. n - 1 by 2;"),
        ("set S:=1. .. 5;", "set S := 1. ..5;"),
        (
            "s.t. c{(i,j)in A:i<j}:diff-x [i,j].lb<=f (1,- 2);",
            "s.t. c {(i, j) in A: i < j}: diff - x[i, j].lb <= f(1, -2);",
        ),
        ("def f (x{I},y)=<< 1 ;2,3 >>y;", "def f(x {I}, y) = <<1; 2, 3>> y;"),
        ("table t IN 'a.csv':S<-[a,b],p~c;", "table t IN 'a.csv': S <- [a, b], p ~ c;"),
        ("model  ../a-b.mod ;", "model ../a-b.mod;"),
        ("printf'%d',1>>out.txt;", "printf '%d', 1 >> out.txt;"),
        ("option  gap   1e-4 ,method  bb;", "option gap 1e-4, method bb;"),
        ("var x /* here */>=0;", "var x /* here */ >= 0;"),
    ] {
        assert_eq!(formatted(text), format!("{tidy}\n"));
    }
}

#[test]
fn lays_out_a_model() {
    let tidy = formatted(
        "

# Heading


set PLANTS; # where things are made
set MARKETS;set GOODS;   # what is made
                         # and sold
minimize cost: sum{p in PLANTS,m in MARKETS} freight[p,m]*ship[p,m] + sum{p in PLANTS} opening_cost[p]*open[p] + # fixed
  overhead;
subject to long: 1*x1+2*x2+3*x3+4*x4+5*x5+6*x6+7*x7+8*x8+9*x9+10*x10+11*x11+12*x12+13*x13+14*x14+15*x15+16*x16<=1;
param tariff{m in MARKETS} >= 0 := if distance[m] < 100 then short_haul_rate[m] else if distance[m] < 1000 then middle_rate[m] else long_haul_rate[m];
var heat = efficiency * sum{p in PLANTS}(boiler_output[p]*boiler_running[p] - pipe_loss_per_metre[p]*pipe_length[p] - standing_loss[p]);
for{p in PLANTS}{ # each
let open[p]:=1;if p='a' then continue;else if p='b' then{solve;}else{break;}

# last
}
repeat{solve;}until cost<1;
for{p in PLANTS}for{m in MARKETS}display ship[p,m];
data;
set PLANTS:=a   b;set A[1,x]:=(1,2)(3,4);
param freight: north south:=
a 1.5 . # unknown
bb 10 200
;
param:GOODS:price weight:=
nut 1 0.25
bolt 12 3;
param cube:=[*,*,1]: a b:=
x 1 2
[*,*,2](tr): a b:=
x 3 4;
end;
  notes ' that are   not read
"
    );
    insta::assert_snapshot!(tidy);
}

#[test]
fn keeps_a_comment_wherever_it_is() {
    let text = "set S := { 1 , 2 } ; for { i in S } if i > 1 then { print - i * 2 ; } else print i ; \
                repeat { } while 0 ; data ; param p : a := x 1 ; set T := ( 1 , 2 ) ; end ;";
    for (gap, _) in text.match_indices(' ') {
        for comment in [" # note\n", "\n# note\n", " /* note */ ", "\n\n/* note\n */\n\n", " /* a */ # note\n"] {
            let tidy = formatted(&format!("{}{comment}{}", &text[..gap], &text[gap..]));
            assert_eq!(tidy.matches("note").count(), 1, "{tidy}");
        }
    }
}

#[test]
fn wraps_a_long_set_in_a_data_file() {
    let text = format!("set S := {};", (1..=40).map(|n| format!("m{n} ")).collect::<String>());
    let tidy = format(&text, &parse_data(FileId::default(), &text)).unwrap();
    assert_eq!(tidy.lines().map(|line| line.split_whitespace().count()).collect::<Vec<_>>(), [3, 18, 18, 4]);
}

#[test]
fn refuses_a_file_with_a_syntax_error() {
    assert!(format("var x", &parse_model(FileId::default(), "var x")).is_err());
}
