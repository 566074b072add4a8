//! Finding the header and the rows among the records of a CSV file.

use std::io;
use std::iter::zip;

use rwgan_base::invalid;

use super::numbers::{Numbers, is_spreadsheet_error, is_value};
use super::records::{Record, Records, SAMPLE};
use super::{Builder, Options, PointTable};

/// The most records above the numbers.
const TITLES: usize = 100;
/// Fewer rows than this can count upward by chance.
const COUNTING_ROWS: usize = 8;

pub(super) fn parse(text: &str, options: &Options) -> io::Result<PointTable> {
    let records = records(text, options.decimal_comma);
    let (separator, records) = (records.separator, records.map(Record::trimmed));
    let filled = records.clone().filter(|record| !record.filled().is_empty());
    let mut warnings = Vec::new();

    let titles = titles(filled.clone());
    let mut rows = filled.skip(titles.len()).peekable();
    let no_rows = || invalid("it has no rows of numbers");
    let first = rows.peek().ok_or_else(no_rows)?;
    let mut header = header(&titles, first);
    let numeric_header;
    if header.is_none() && starts_with_names(rows.clone(), options, &mut warnings)? {
        numeric_header = rows.next();
        header = numeric_header.as_ref();
    }
    let mut skipped = titles.iter().filter(|title| header.is_none_or(|it| it.line != title.line));
    if let Some(title) = skipped.clone().find(|title| is_damaged_row(title, header)) {
        return Err(invalid(format!(
            "line {} is neither names nor numbers; correct it",
            title.line
        )));
    }
    if let Some(title) = skipped.next() {
        let more = match skipped.count() {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        warnings.push(format!("skipped line {}{more} above the numbers", title.line));
    }
    if separator == b',' && options.decimal_comma.is_none() && header.is_none() {
        check_commas(rows.clone(), !titles.is_empty(), &mut warnings)?;
    }

    let &Record { line: first_line, .. } = rows.peek().ok_or_else(no_rows)?;
    let pattern = header.or(rows.peek()).expect("there is a row");
    let width = pattern.filled().len();
    let mut names = header.map(|header| header.filled().to_vec()).unwrap_or_default();
    if header.is_none() {
        names = commented_names(text, first_line, separator.into(), width);
    }
    let mut builder = Builder::new(width, names, options)?;
    let mut numbers = Numbers::new(separator, options.decimal_comma);
    let mut first_empty = None;
    for row in records.skip_while(|record| record.line < first_line) {
        let found = row.filled().len();
        if found == 0 {
            first_empty.get_or_insert(row.line);
            continue;
        }
        if found > width || row.cells.len() < width {
            return Err(invalid(format!(
                "line {} has {found} cell{}, but line {} has {width}; every row needs as many",
                row.line,
                if found == 1 { "" } else { "s" },
                pattern.line
            )));
        }
        builder.push(|column| numbers.read(&row.cells[column], row.line, column))?;
        builder.table.lines.push(row.line);
    }
    numbers.finish()?;

    let table = builder.table;
    if let Some(line) = first_empty.filter(|line| Some(line) < table.lines.last()) {
        warnings.push(format!("skipped rows of empty cells, the first in line {line}"));
    }
    if options.columns.is_empty() && counts_rows(&table) {
        warnings.push("the first column counts the rows, but is read as a coordinate; leave it out with --columns".into());
    }
    Ok(PointTable { warnings, ..table })
}

/// The separator is chosen on the lines that have numbers.
fn records(text: &str, decimal_comma: Option<bool>) -> Records<'_> {
    let has_data = |line: &&str| !is_comment(line) && line.contains(|it: char| it.is_ascii_digit());
    let lines = text.lines().filter(has_data).take(SAMPLE).map(str::trim);
    // Lines that start with a word are titles, unless they all do.
    let (words, numbers): (Vec<_>, Vec<_>) =
        lines.partition(|line| line.trim_start_matches('"').starts_with(char::is_alphabetic));
    let sample = if numbers.is_empty() { words } else { numbers }.join("\n");
    // Commas come last, because they may be decimal marks.
    let candidates: &[u8] = if decimal_comma == Some(true) { b"\t|;" } else { b"\t;|," };
    Records::detect(text, &sample, candidates).skipping(is_comment)
}

fn is_comment(line: &str) -> bool {
    let line = line.trim();
    // `#1` names a row.
    line.strip_prefix('#').is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
        && !is_spreadsheet_error(line)
}

/// The records above the numbers: all up to the last one of words alone.
fn titles(records: impl Iterator<Item = Record>) -> Vec<Record> {
    // A mistyped number must not pass for a word.
    let is_like_value = |cell: &String| {
        let digits = cell.trim_start_matches(['-', '−', '+', '.', '<', '>', '~', '≈', ' ']);
        is_value(cell) || cell == "?" || digits.starts_with(|c: char| c.is_ascii_digit())
    };
    let values = |record: &Record| record.cells.iter().filter(|cell| is_value(cell)).count();
    let could_be_title = |record: &Record| {
        values(record) < 2
            && !record.cells.iter().filter(|cell| !cell.is_empty()).all(is_like_value)
    };
    let mut titles: Vec<_> = records.take(TITLES).take_while(could_be_title).collect();
    // Among named rows, one whose number is missing is words alone too.
    let has_gap = |at: usize| {
        let is_gap = |(above, cell): (&String, &String)| is_value(above) && cell.is_empty();
        titles[..at].iter().any(|above| zip(&above.cells, &titles[at].cells).any(is_gap))
    };
    let last = (0..titles.len()).rfind(|&at| values(&titles[at]) == 0 && !has_gap(at));
    titles.truncate(last.map_or(0, |last| last + 1));
    titles
}

/// The first title that is as wide as the rows, as units may follow it. Failing that, a last title
/// of several cells is a header that does not fit.
fn header<'a>(titles: &'a [Record], row: &Record) -> Option<&'a Record> {
    let fits = |title: &&Record| {
        title.filled().len() == row.filled().len() && !title.cells.iter().any(|cell| is_value(cell))
    };
    titles.iter().find(fits).or(titles.last().filter(|title| title.filled().len() > 1))
}

/// The names in a comment just above `line`, where `numpy.savetxt` puts them, if there are `width`.
fn commented_names(text: &str, line: usize, separator: char, width: usize) -> Vec<String> {
    let above = line.checked_sub(2).and_then(|index| text.lines().nth(index));
    let Some(comment) = above.and_then(|above| above.trim().strip_prefix('#')) else {
        return Vec::new();
    };
    // `savetxt` takes its header as one text, so it need not use the separator of the rows.
    let split = |separator| -> Vec<String> {
        let names = comment.split(separator).map(|name| name.trim().trim_matches('"'));
        names.filter(|name| !name.is_empty()).map(String::from).collect()
    };
    let fits = |names: &Vec<String>| names.len() == width && !names.iter().any(|it| is_value(it));
    [separator, ',', ' '].into_iter().map(split).find(fits).unwrap_or_default()
}

/// Units may stand between the header and the rows, but nothing like `about 5`.
fn is_damaged_row(title: &Record, header: Option<&Record>) -> bool {
    let has_number = |cell: &String| cell.split(' ').any(|word| word.starts_with(char::is_numeric));
    header.is_some_and(|header| header.line < title.line) && title.cells.iter().any(has_number)
}

/// Whether the first of `rows` names the columns with numbers, as pandas does by default.
fn starts_with_names(
    mut rows: impl Iterator<Item = Record> + Clone,
    options: &Options,
    warnings: &mut Vec<String>,
) -> io::Result<bool> {
    let Some(first) = rows.next() else { return Ok(false) };
    let counts_from = |start: usize, cells: &[String]| {
        zip(start.., cells).all(|(number, cell)| number.to_string() == *cell)
    };
    match (options.numeric_header, first.filled()) {
        (Some(is_header), _) => return Ok(is_header),
        (_, [corner, names @ ..]) if corner.is_empty() => {
            return Ok(counts_from(0, names) && rows.next().is_some_and(|row| row.cells[0] == "0"));
        }
        _ => {}
    }
    let (cells, line) = (first.filled(), first.line);
    let are_decimal = |row: &Record| {
        let numbers = row.cells.iter().filter(|cell| is_value(cell));
        Vec::from_iter(numbers.map(|cell| cell.contains(['.', ',', 'e'])))
    };
    let stands_out = rows.clone().next().is_some()
        && !are_decimal(&first).contains(&true)
        && rows.all(|row| !are_decimal(&row).contains(&false));
    if stands_out && (counts_from(0, cells) || (cells.len() > 1 && counts_from(1, cells))) {
        return Err(invalid(format!(
            "line {line} could number the columns or be a point; pass --header yes or --header no"
        )));
    }
    if cells.len() > 1 && (stands_out || counts_from(0, cells)) {
        warnings.push(format!(
            "line {line} is read as a point; if it names the columns, pass --header yes"
        ));
    }
    Ok(false)
}

/// Rows such as `1,5` are two whole numbers or one decimal. Without a hint of the latter, they are
/// read as CSV defines them.
fn check_commas(
    rows: impl Iterator<Item = Record>,
    has_title: bool,
    warnings: &mut Vec<String>,
) -> io::Result<()> {
    let (mut example, mut is_doubtful) = (None, has_title);
    for Record { line, cells } in rows {
        match &cells[..] {
            [whole, fraction]
                if fraction.starts_with(|c: char| c.is_ascii_digit())
                    && format!("{whole}.{fraction}").parse::<f64>().is_ok() =>
            {
                is_doubtful |= whole == "-0" || (fraction.len() > 1 && fraction.starts_with('0'));
                example.get_or_insert_with(|| {
                    format!("\"{whole:.20},{fraction:.20}\" in line {line}")
                });
            }
            _ => return Ok(()),
        }
    }
    match example {
        Some(example) if is_doubtful => Err(invalid(format!(
            "{example} could be two numbers or one with a decimal comma; pass --decimal point or \
             --decimal comma"
        ))),
        Some(example) => {
            warnings.push(format!(
                "{example} is read as two numbers; if it is one, pass --decimal comma"
            ));
            Ok(())
        }
        None => Ok(()),
    }
}

/// Whether the first of several columns is 0, 1, 2, … or 1, 2, 3, …
fn counts_rows(table: &PointTable) -> bool {
    let (start, column) = (table.values[0], table.values.iter().step_by(table.width));
    (table.width > 1 && table.rows() >= COUNTING_ROWS && (start == 0.0 || start == 1.0))
        && column.enumerate().all(|(row, &value)| value == start + row as f64)
}
