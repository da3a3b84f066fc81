//! Data sections, data files, tables and `--set`.

use super::{job, job_with, output, record, refusal};
use crate::support::Folder;
use optlang::internals::interp::{self, Job};

#[test]
fn every_layout_of_a_parameter_gives_the_same_values() {
    let layouts = [
        "param p := a 1 10  a 2 20  b 1 30  b 2 0;",
        "param p := [a, *] 1 10, 2 20  [*, 1] b 30  [b, 2] 0;",
        "param p: 1 2 := a 10 20  b 30 0;",
        "param p default 0: 1 := a 10  b 30  : 2 := a 20  b .;",
        "param p (tr): a b := 1 10 30  2 20 0;",
        "param p [tr]: a b := 1 10 30  2 20 0;",
        "param: p := 'a' 1 10  \"a\" 2 20  b 1 30  b 2 0;",
    ];
    for layout in layouts {
        assert_eq!(
            output(&format!("param p {{{{'a', 'b'}}, 1..2}}; print p; data; {layout}")),
            "10 20 30 0\n",
            "{layout}"
        );
    }
}

#[test]
fn every_layout_of_a_set_gives_the_same_members() {
    let layouts = [
        "set S := (a, 1) (a, 2) (b, 2);",
        "set S := a 1  a 2  b 2;",
        "set S := (a, *) 1 2 (b, *) 2;",
        "set S := (a, 1) a 2 (*, 2) b;",
        "set S: 1 2 := a + +  b - +;",
        "set S (tr): a b := 1 + -  2 + +;",
        "param: S: p := a 1 0  a 2 .  b 2 0;",
    ];
    for layout in layouts {
        assert_eq!(
            output(&format!("set S dimen 2; param p {{S}}; print S; data; {layout}")),
            "a 1 a 2 b 2\n",
            "{layout}"
        );
    }
}

#[test]
fn data_reach_indexed_sets_slices_of_tables_and_initial_values() {
    let model = "set I; set N {I}; param c {I, I, 1..2} default 0; var x {I} := 1;
        data;
        param c := [*, *, 2]: u v := u 1 2  v 3 4;
        set N[u] := v; set N[v] := ; set I := u v; var x := v 5;
        model;
        print c['v', 'u', 2], c['v', 'u', 1], N['u'], card(N['v']), x; exit;";
    assert_eq!(output(model), "3 0 v 0 1 5\n");
}

#[test]
fn a_data_file_replaces_the_models_own_data() {
    let model = "set I; param p {I} default 0; param q {I}; print p, q;
        data; set I := a b c; param p := a 1 b 2; param q := a 4 b 5 c 6;";
    let job = job_with(model, &[("small.dat", "set I := a b; param p := b 7; let q['a'] := 9;")]);
    assert_eq!(record(Job { data: vec!["small.dat".into()], ..job }).1.text, "0 7 9 5\n");
}

#[test]
fn overrides_replace_defaults_definitions_and_data() {
    let model = "param n := 3; param folder symbolic; set USED default {'a'}; param p {1..n}; set E {1..2} dimen 2;
        print n, folder, USED, p, E[2]; data; param folder := x; param p := 1 10 2 20 3 30;";
    let overrides = ["n=2", "folder=my data/2024", "USED=P1 P3", "p[2]=-1", "E[2]=(a, 1)"].map(String::from);
    assert_eq!(record(Job { overrides: overrides.into(), ..job(model) }).1.text, "2 my data/2024 P1 P3 10 -1 a 1\n");
}

#[test]
fn a_faulty_override_is_refused() {
    let cases = [
        ("flow=-1", "`flow` is -1, but must be > 0"),
        ("flow=high", "`flow` must be a number, but this is 'high'"),
        ("flwo=1", "`--set` names `flwo`, which is no parameter or set"),
        ("flow", "`--set flow` has no `=`"),
        ("p[3]=1", "`p[3]` is outside the index set of `p`"),
    ];
    for (text, message) in cases {
        let job = job("param flow > 0, default 1; param p {1..2} default 0; var x >= flow;");
        assert_eq!(refusal(Job { overrides: vec![text.into()], ..job }), message);
    }
}

#[test]
fn tables_are_read_in_both_spellings() {
    let files = [("cost.csv", "from,to,COST,mode\na,b,1.5,sea\nb,a,,rail\n"), ("t.csv", "item,x,y\na,1,2\nb,3,4\n")];
    let arcs = "set A dimen 2; param cost {A} default 9; param mode {A} symbolic;";
    for table in [
        "table c IN 'CSV' 'cost.csv': A <- [from, to], cost ~ COST, mode;",
        "table c IN 'cost.csv': A <- [from, to], {(i, j) in A} (cost[i, j] ~ COST, mode[i, j]);",
        "table c IN ('cost' & '.csv'): A <- [from, to], cost, mode;",
        "table c 'amplcsv' 'cost.csv': A <- [i ~ from, j ~ to], cost[i, j] ~ COST IN, mode IN; read table c; read table c;",
    ] {
        assert_eq!(record(job_with(&format!("{arcs} {table} print cost, mode;"), &files)).1.text, "1.5 9 sea rail\n");
    }
    let wide =
        "set I; set J := {'x', 'y'}; param p {I, J}; table t IN: I <- [i ~ item], {j in J} <p[i, j] ~ (j)>; print p;";
    assert_eq!(record(job_with(wide, &files)).1.text, "1 2 3 4\n");
}

#[test]
fn a_table_without_keys_gives_scalars() {
    let job = job_with("param a; param b; table t IN 'one.csv': [], a, b; print a + b;", &[("one.csv", "b,a\n1,2\n")]);
    assert_eq!(record(job).1.text, "3\n");
}

#[test]
fn tables_are_written_in_both_spellings_and_text_stays_text() {
    let folder = Folder::with(&[]);
    let path = folder.path("out.csv").display().to_string();
    for table in [
        format!("table t {{i in I}} OUT 'CSV' '{path}': i ~ item, p[i] ~ p;"),
        format!("table t OUT '{path}': [item], p;"),
        format!("table t OUT '{path}': [item], {{j in I}} 2 * p[j] / 2 ~ p;"),
        format!("table t '{path}': {{i in I}} -> [item], p[i] OUT; write table t;"),
    ] {
        output(&format!("set I := {{'=1+1', 'a, \"b\"', 3}}; param p {{i in I}} := ord(i, I) / 4; {table}"));
        assert_eq!(folder.read("out.csv"), "item,p\n'=1+1,0.25\n\"a, \"\"b\"\"\",0.5\n3,0.75\n");
        std::fs::remove_file(&path).unwrap();
    }
}

#[test]
fn paths_lead_from_the_file_that_names_them() {
    let folder = Folder::with(&[
        ("main.mdl", "import 'parts/a.mdl'; import 'parts/b.mdl'; print twice(p);"),
        ("parts/a.mdl", "import 'b.mdl'; param p; data p.dat;"),
        ("parts/b.mdl", "def twice(x) = 2 * x;"),
        ("parts/p.dat", "param p := 21;"),
    ]);
    assert_eq!(record(Job::new(folder.path("main.mdl"))).1.text, "42\n");
}

#[test]
fn building_writes_nothing_but_reads_back_what_it_would_have() {
    let folder = Folder::with(&[]);
    let path = folder.path("n.dat").display().to_string();
    let run =
        interp::build(job(&format!("param n; printf 'param n := %d;', 4 > '{path}'; data '{path}'; var x {{1..n}};")));
    assert_eq!(run.problem.unwrap().variables.len(), 4);
    assert!(!folder.path("n.dat").exists());
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    let printed = |last: &str| {
        let model = "set I; param p {I}; table t IN 't.csv': I <- [item], p; print card(I);";
        record(job_with(model, &[("t.csv", &format!("item,p\na,1\nb,2\n{last}\n"))])).1.text
    };
    assert_eq!(printed("Total,3"), "warning: this row looks like a total, but is read like any other\n3\n");
    assert_eq!([printed("total,4"), printed("c,3")], ["3\n"; 2]);
}
