//! The pieces of a page. Every text passes through [`escape`], so a name from a model stays text.

const STYLE: &str = include_str!("style.css");
/// Even markup that slipped through could load nothing and run nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
/// A browser chokes on much longer tables.
pub const MOST_ROWS: usize = 1000;

pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' | '\t' => escaped.push(character),
            _ => escaped.push(if character.is_control() { ' ' } else { character }),
        }
    }
    escaped
}

pub fn page(title: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}\
         <footer>optlang {}</footer>\n</body>\n</html>\n",
        env!("CARGO_PKG_VERSION")
    )
}

/// Nothing, if there is no content.
pub fn section(heading: &str, content: &str) -> String {
    if content.is_empty() {
        String::new()
    } else {
        format!("<section>\n<h2>{}</h2>\n{content}</section>\n", escape(heading))
    }
}

/// An element that holds text.
pub fn element(tag: &str, class: &str, text: &str) -> String {
    let class = if class.is_empty() { String::new() } else { format!(" class=\"{}\"", escape(class)) };
    format!("<{tag}{class}>{}</{tag}>", escape(text))
}

/// Labelled figures, side by side.
pub fn figures<'a>(figures: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let figure = |(label, value): (&str, String)| {
        format!("<div>{}{}</div>", element("dt", "", label), element("dd", "", &value))
    };
    format!("<dl>{}</dl>\n", figures.into_iter().map(figure).collect::<String>())
}

/// A table from the markup of its cells. It says how many rows it leaves out.
pub fn table(heading: impl IntoIterator<Item = String>, mut rows: impl ExactSizeIterator<Item = String>) -> String {
    let heading: String = heading.into_iter().collect();
    let body: String = rows.by_ref().take(MOST_ROWS).map(|cells| format!("<tr>{cells}</tr>\n")).collect();
    let rest = if rows.len() > 0 {
        element("p", "remark", &format!("{} more rows are not shown.", rows.len()))
    } else {
        String::new()
    };
    format!(
        "<div class=\"table\"><table>\n<thead><tr>{heading}</tr></thead>\n<tbody>\n{body}</tbody></table>{rest}</div>\n"
    )
}
