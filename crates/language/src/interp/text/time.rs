//! MathProg's dates: seconds since 1970 in UTC, to and from text in the formats of `strftime`.

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const DAY: i64 = 86_400;
const YEARS: std::ops::RangeInclusive<i64> = 1..=4000;

/// Days from the start of 1970 to the first of a month; month 13 is next January.
fn days_before(year: i64, month: i64) -> i64 {
    // Counting years from March puts the leap day last.
    let (year, month) = if month <= 2 { (year - 1, month + 9) } else { (year, month - 3) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 - 719_468
}

fn year_of(days: i64) -> i64 {
    let latest = 1971 + days.div_euclid(365) + 2;
    (0..=latest).rev().find(|&year| days_before(year, 1) <= days).unwrap_or(0)
}

/// `time2str`. An error is a sentence.
pub fn format(time: f64, format: &str) -> Result<String, String> {
    let limits = [*YEARS.start(), YEARS.end() + 1].map(|year| (days_before(year, 1) * DAY) as f64);
    if !(limits[0]..limits[1]).contains(&time.round()) {
        return Err(format!("a time must lie in the years {} to {}", YEARS.start(), YEARS.end()));
    }
    let mut text = String::new();
    let mut letters = format.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '%' => text.push_str(&field(time.round() as i64, letters.next().unwrap_or(' '))?),
            _ => text.push(letter),
        }
    }
    Ok(text)
}

fn field(time: i64, letter: char) -> Result<String, String> {
    let (days, seconds) = (time.div_euclid(DAY), time.rem_euclid(DAY));
    let year = year_of(days);
    let month = (1..=12).rev().find(|&month| days_before(year, month) <= days).unwrap_or(1);
    let (day, day_of_year) = (days - days_before(year, month) + 1, days - days_before(year, 1));
    let (hour, weekday) = (seconds / 3600, (days + 3).rem_euclid(7));
    // An ISO week belongs to the year of its Thursday.
    let thursday = days - weekday + 3;
    let two = |number: i64| format!("{number:02}");
    Ok(match letter {
        'a' => WEEKDAYS[weekday as usize][..3].to_owned(),
        'A' => WEEKDAYS[weekday as usize].to_owned(),
        'b' | 'h' => MONTHS[month as usize - 1][..3].to_owned(),
        'B' => MONTHS[month as usize - 1].to_owned(),
        'C' => two(year / 100),
        'd' => two(day),
        'D' => format(time as f64, "%m/%d/%y")?,
        'e' => format!("{day:2}"),
        'F' => format(time as f64, "%Y-%m-%d")?,
        'g' => two(year_of(thursday) % 100),
        'G' => format!("{:04}", year_of(thursday)),
        'H' => two(hour),
        'I' => two((hour + 11) % 12 + 1),
        'j' => format!("{:03}", day_of_year + 1),
        'k' => format!("{hour:2}"),
        'l' => format!("{:2}", (hour + 11) % 12 + 1),
        'm' => two(month),
        'M' => two(seconds / 60 % 60),
        'p' => if hour < 12 { "AM" } else { "PM" }.to_owned(),
        'P' => if hour < 12 { "am" } else { "pm" }.to_owned(),
        'R' => format(time as f64, "%H:%M")?,
        'S' => two(seconds % 60),
        'T' => format(time as f64, "%H:%M:%S")?,
        'u' => (weekday + 1).to_string(),
        'U' => two((day_of_year + 7 - (weekday + 1) % 7) / 7),
        'V' => two((thursday - days_before(year_of(thursday), 1)) / 7 + 1),
        'w' => ((weekday + 1) % 7).to_string(),
        'W' => two((day_of_year + 7 - weekday) / 7),
        'y' => two(year % 100),
        'Y' => format!("{year:04}"),
        '%' => "%".to_owned(),
        _ => return Err(format!("`%{letter}` is not a format of dates")),
    })
}

/// `str2time`. An error is a sentence.
pub fn parse(text: &str, format: &str) -> Result<f64, String> {
    read(text, format).map(|time| time as f64).ok_or_else(|| format!("'{text}' is not a date of the form '{format}'"))
}

fn read(mut text: &str, format: &str) -> Option<i64> {
    let (mut year, mut month, mut day, mut seconds) = (1970, 1, 1, 0);
    let mut letters = format.chars().filter(|&letter| letter != ' ');
    while let Some(letter) = letters.next() {
        text = text.trim_start();
        if letter != '%' {
            text = text.strip_prefix(letter)?;
            continue;
        }
        match letters.next()? {
            'b' | 'B' | 'h' => month = month_name(&mut text)?,
            'd' => day = digits(&mut text, 2, 1..=31)?,
            'H' => seconds += 3600 * digits(&mut text, 2, 0..=23)?,
            'm' => month = digits(&mut text, 2, 1..=12)?,
            'M' => seconds += 60 * digits(&mut text, 2, 0..=59)?,
            'S' => seconds += digits(&mut text, 2, 0..=60)?,
            'y' => year = (digits(&mut text, 2, 0..=99)? + 31) % 100 + 1969,
            'Y' => year = digits(&mut text, 4, YEARS)?,
            'z' => seconds -= zone(&mut text)?,
            '%' => text = text.strip_prefix('%')?,
            _ => return None,
        }
    }
    let days = days_before(year, month) + day - 1;
    (days < days_before(year, month + 1)).then_some(days * DAY + seconds)
}

fn digits(text: &mut &str, most: usize, allowed: std::ops::RangeInclusive<i64>) -> Option<i64> {
    let taken;
    (taken, *text) = text.split_at(text.bytes().take(most).take_while(u8::is_ascii_digit).count());
    taken.parse().ok().filter(|number| allowed.contains(number))
}

fn month_name(text: &mut &str) -> Option<i64> {
    let word;
    (word, *text) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    let fits = |name: &str| word.len() >= 3 && name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    (1..).zip(MONTHS).find(|(_, name)| fits(name)).map(|(month, _)| month)
}

/// `Z`, `+hh` or `-hh:mm`, in seconds.
fn zone(text: &mut &str) -> Option<i64> {
    let sign;
    (sign, *text) = text.split_at_checked(1)?;
    if sign == "Z" {
        return Some(0);
    }
    let hours = digits(text, 2, 0..=23)?;
    *text = text.strip_prefix(':').unwrap_or(text);
    let offset = 3600 * hours + 60 * digits(text, 2, 0..=59).unwrap_or(0);
    [("+", offset), ("-", -offset)].into_iter().find(|&(written, _)| written == sign).map(|(_, offset)| offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_match_the_calendar() {
        assert_eq!(format(1e9, "%a %F %T day %j week %V").unwrap(), "Sun 2001-09-09 01:46:40 day 252 week 36");
        assert_eq!(parse("9 sep 2001 03:46:40 +02:00", "%d %b %Y %H:%M:%S %z"), Ok(1e9));
        for date in ["0001-01-01", "1969-12-31", "2000-02-29", "4000-12-31"] {
            assert_eq!(format(parse(date, "%Y-%m-%d").unwrap(), "%F").unwrap(), date);
        }
        assert!(parse("1900-02-29", "%Y-%m-%d").is_err());
    }
}
