//! Numbers, strings, sets and functions, on data.

use super::output;

/// Each case is a list for `print`, and what that prints.
#[track_caller]
fn assert_prints(declarations: &str, cases: &[(&str, &str)]) {
    for (items, expected) in cases {
        assert_eq!(output(&format!("{declarations} print {items};")).trim_end(), *expected, "{items}");
    }
}

#[test]
fn arithmetic() {
    assert_prints(
        "",
        &[
            ("1 + 2 * 3 ^ 2, -2 ^ 2, 2 ^ 3 ^ 2, 2 ** -1", "19 -4 512 0.5"),
            ("7 div 2, -7 div 2, 7 mod 3, (-7) mod 3, 7.5 mod 2", "3 -3 1 2 1.5"),
            ("5 less 2, 2 less 5, 2 less 5 + 1", "3 0 1"),
            (
                "round(2.5), round(1234.567, 2), round(1250, -2), trunc(-2.7), precision(1234.5, 2)",
                "3 1234.57 1300 -2 1200",
            ),
            ("min(3, 1, 2), max({i in 1..4} i * i, 10), min {i in {}} i", "1 16 Infinity"),
            ("sum {i in 1..4, j in i..4} 1, prod {i in 1..5} i", "10 120"),
            ("if 1 > 2 then 5, if 1 < 2 < 3 then 'yes' else 'no'", "0 yes"),
            ("<<1, 3; -1, 0, 2>> 5, <<1; 1, 2>> (0, 2)", "3 -3"),
        ],
    );
}

#[test]
fn strings() {
    assert_prints(
        "",
        &[
            ("'a' & 1.5 & 'b', length('zoë'), substr('modelling', 3, 3), substr('ab', 2)", "a1.5b 3 del b"),
            ("num('1e3') + 1, '2' * 3, char(65), ichar('a'), sprintf('%03d|%q', 7, 'a b')", "1001 6 A 97 007|'a b'"),
            ("('b' > 'a'), 10 < 'a', '1' = 1", "1 1 0"),
            ("time2str(str2time('2024-02-28', '%Y-%m-%d') + 86400, '%a %d %B')", "Thu 29 February"),
        ],
    );
}

#[test]
fn sets() {
    assert_prints(
        "set A := 1..4; set B := {3, 4, 5}; set L := {i in A, j in B: i < j - 1}; set N {i in A} := {(i, j) in L};",
        &[
            ("A union B", "1 2 3 4 5"),
            ("A inter B, A diff B, A symdiff B", "3 4 1 2 1 2 5"),
            ("card(A cross B), card(L), arity(L), card(3..1), 10..1 by -4", "12 6 2 0 10 6 2"),
            ("card {i in A: i > 1} / 2, 2 in interval [2, 3] union {0}", "1.5 1"),
            ("setof {(i, j) in L} j - i", "2 3 4"),
            ("N[2], {(i, 5) in L} i, {k in {4}, (i, j) in L: j = k} i", "4 5 1 2 3 1 2"),
            ("union {i in A} N[i], inter {i in 1..2} N[i]", "3 4 5 4 5"),
            ("(1, 3) in L, (3, 4) not in L, L within A cross B, 0.3 in 0..1 by 0.1", "1 1 1 1"),
            ("2.5 in interval (2, 3], 2 in interval (2, 3], 7 in Integers, A inter [2.5, 9]", "1 0 1 3 4"),
            ("exists {i in A} (i > 3), forall {i in A} (i > 3), forall {i in {}} 0", "1 0 1"),
            ("{(i, j) in {1..2, 7}} i + j, {(i, j) in L: (i, j) = (1, 4)} j", "8 9 4"),
        ],
    );
}

#[test]
fn ordered_sets() {
    assert_prints(
        "set W ordered := {'mon', 'tue', 'wed'}; set C circular := W; set R ordered by reversed Reals := {2, 9, 4};",
        &[
            ("first(W), last(W), member(2, W), ord('wed', W), ord0('sun', W)", "mon wed tue 3 0"),
            ("{d in W: d <> last(W)} (next(d), ord(d))", "tue 1 wed 2"),
            ("next('wed', C), prev('mon', C, 2), nextw('wed', W)", "mon tue mon"),
            ("{i in {j in 1..9: j mod 4 = 0}, k in 1..1} (ord(i), k)", "1 1 2 1"),
            ("R", "9 4 2"),
        ],
    );
}

#[test]
fn parameters_and_functions_may_recur() {
    assert_prints(
        "param fib {n in 0..90} := if n < 2 then n else fib[n - 1] + fib[n - 2];
         param depth {n in 0..20000} := if n = 0 then 0 else depth[n - 1] + 1;
         set Reach {n in 0..3} dimen 1 := if n = 0 then {1} else setof {i in Reach[n - 1], k in 1..2} i * k;
         def gcd(a, b) = if b = 0 then a else gcd(b, a mod b);
         def dot(a {I}, b {I}) = sum {i in I} a[i] * b[i];
         def spread(scale, x {I}) = scale * (max(x) - min(x));",
        &[
            ("fib[50], depth[20000], Reach[3]", "12586269025 20000 1 2 4 8"),
            ("gcd(84, 36), dot({i in 1..3} i, {i in 4..6} i), spread(2, 5, {i in 1..3} i)", "12 32 8"),
        ],
    );
}

#[test]
fn random_numbers_follow_the_seed() {
    let draw = |seed| output(&format!("option randseed {seed}; param p := Uniform01(); print p, p, Normal(0, 1);"));
    assert_eq!(draw(7), draw(7));
    assert_ne!(draw(7), draw(8));
    let text = draw(7);
    let words: Vec<_> = text.split(' ').collect();
    assert_eq!(words[0], words[1], "a parameter is drawn once");
}
