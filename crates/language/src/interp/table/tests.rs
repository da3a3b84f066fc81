use super::*;
use crate::syntax::ast::DataValue;

/// The rows of `columns`, of which those that begin with `#` are numeric; or each error with its line and column.
fn outcome(path: &Path, overlay: Option<&str>, sheet: Option<&str>, columns: &[&str]) -> String {
    let mut sources = Sources::new();
    let at = Span::new(sources.add("model", "table"), 0..5);
    let wanted = |name: &'_ &'_ str| (name.trim_start_matches('#').to_owned(), name.starts_with('#'));
    let names: Vec<_> = columns.iter().map(wanted).collect();
    let columns: Vec<_> =
        names.iter().map(|(header, numeric)| Wanted { header, numeric: *numeric, span: at }).collect();
    let show = |datum: &Datum| match &datum.value {
        DataValue::Number(number) => number.to_string(),
        DataValue::Text(text) => format!("'{text}'"),
        DataValue::Missing => ".".into(),
    };
    let lines: Vec<_> = match read(&mut sources, &Request { path, overlay, sheet, table: "t", columns: &columns, at }) {
        Ok(sheet) => sheet.rows().map(|row| row.iter().map(show).collect::<Vec<_>>().join(" ")).collect(),
        Err(errors) => (errors.iter())
            .map(|error| (sources.location(error.span().unwrap()), error))
            .map(|(at, error)| format!("{}:{} {error}", at.line, at.column))
            .collect(),
    };
    lines.join("; ")
}

fn csv(text: &str, columns: &[&str]) -> String {
    outcome(Path::new("t.csv"), Some(text), None, columns)
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    for text in [
        "item,unit_cost\nnut,1234.5\n7,-0.25\n",
        "\u{feff}item,unit_cost\r\nnut,1234.5\r\n7,-0.25",
        "item;unit_cost\nnut;1234,5\n7;-0,25\n",
        "item;unit_cost\nnut;1.234,50\n7;−0,25\n",
        "item;unit_cost\nnut;1\u{a0}234,5 €\n7;-,25\n",
        "item\tunit_cost\nnut\t1,234.5\n7\t-2.5E-1\n",
        "item,unit_cost\nnut,\"1234,5\"\n7,\"-0,25\"\n",
        "sep=:\nitem:unit_cost\nnut:1234.5\n7:-0.25\n",
        " ITEM , Unit Cost \n nut , 1234.5 \n 7 , -0.25 \n",
        "\"item\",\"unit_cost\"\n\"nut\",\"1234.5\"\n\"7\",\"-0.25\"\n",
        "Prices, 2024\n\nitem,unit_cost,\n,,\nnut,1234.5,\n\n7,-0.25\n,,\n",
        "note,unit_cost,item\n\"a \"\"b\"\",\nc\",1234.5,nut\n# a remark\n2\" pipe,-0.25,7\n",
        "item,unit_cost\nnut,1234.5\nitem,unit_cost\n7,-0.25\n",
    ] {
        assert_eq!(csv(text, &["item", "#unit_cost"]), "'nut' 1234.5; 7 -0.25", "{text}");
    }
}

#[test]
fn a_separator_of_thousands_is_never_guessed() {
    assert_eq!(csv("a,b\nx,1.234\n", &["#b"]), "1.234");
    assert_eq!(csv("a;b\nx;1,234\n", &["#b"]), "1.234");
    assert_eq!(csv("a;b\nx;1.234\ny;0,5\n", &["#b"]), "1234; 0.5");
    assert_eq!(csv("a;b\nx;1.234\ny;0.5\n", &["#b"]), "1.234; 0.5");
    assert_eq!(csv("a;b\nx;1.234\n", &["#b"]), "2:3 `1.234` could mean 1.234 or 1234");
    assert_eq!(csv("a,b\nx,\"1,234\"\n", &["#b"]), "2:3 `1,234` could mean 1.234 or 1234");
}

#[test]
fn labels_stay_as_they_are_written() {
    assert_eq!(
        csv("city\nWashington, DC\nNaN\n12345678901234567\n", &["city"]),
        "'Washington, DC'; 'NaN'; '12345678901234567'"
    );
    assert_eq!(csv("a,b\n\"1\",2\n#2,\n", &["RECNO", "a", "#b"]), "1 '1' 2; 2 '#2' .");
    assert_eq!(csv("Item\nitem,b\nx,1\n", &["item"]), "'x'");
}

#[test]
fn errors_name_the_place() {
    assert_eq!(csv("a,b\nx,lots\ny,NaN\n", &["a", "#b"]), "2:3 `lots` is not a number; 3:3 `NaN` is not a number");
    assert_eq!(csv("a,b\nx\n", &["a"]), "2:2 this row ends after 1 of the header's 2 columns");
    assert_eq!(csv("a,b\nx,1,5\n", &["a", "#b"]), "2:5 this row has more cells than the header's 2");
    assert_eq!(csv("a,b\n\"x,1\ny,2\n", &["a", "#b"]), "2:1 this quote is not closed at the end of its cell");
    assert_eq!(csv("a,b,b\nx,1,2\n", &["a", "#b"]), "1:5 two columns are named `b`");
    assert_eq!(csv("a,b\nx,1\n", &["a", "#c"]), "1:1 `t.csv` has no column `c`");
    assert_eq!(csv("\n\n", &["a"]), "1:1 `t.csv` is empty");
}

#[test]
fn reads_the_sheets_of_a_workbook() {
    let path = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/data/stock.xlsx"));
    let read = |sheet, columns: &[&str]| outcome(path, None, sheet, columns);
    assert_eq!(read(None, &["item", "#cost", "since"]), "'nut' 1.5 '2024-03-01'; 7 2.5 .");
    assert_eq!(
        read(Some("faulty"), &["#weight"]),
        "2:7 `heavy` is not a number; 3:8 the formula in this cell of `weight` has no value"
    );
    assert_eq!(read(None, &["item"]), "1:1 the sheets `Prices`, `Faulty` all have these columns");
    assert!(read(Some("absent"), &["item"]).ends_with("has no sheet `absent`"));
}
