//! Numbers with a decimal point or a decimal comma.

use std::io;

use rwgan_base::invalid;

/// What programs write for a missing value, besides the `NaN` that parses.
const MISSING: [&str; 5] = ["na", "n/a", "null", "none", "<na>"];

/// Reads the cells of one file, which must agree on their decimal mark.
pub(super) struct Numbers {
    separator: u8,
    /// The decimal mark, with the line that first used it unless it was given.
    mark: Option<(char, Option<usize>)>,
    /// Whether each mark so far could have separated thousands.
    could_be_grouped: bool,
}

impl Numbers {
    pub fn new(separator: u8, decimal_comma: Option<bool>) -> Self {
        let mark = decimal_comma.map(|is_comma| (if is_comma { ',' } else { '.' }, None));
        Self { separator, mark, could_be_grouped: true }
    }

    /// `column` counts from 0.
    pub fn read(&mut self, cell: &str, line: usize, column: usize) -> io::Result<f64> {
        let refuse = |problem: &str| {
            Err(invalid(format!("line {line}, column {}: \"{cell:.40}\" {problem}", column + 1)))
        };
        let value = match parse(cell) {
            Some(value) if value.is_finite() => value,
            Some(_) => return refuse("is not a finite number; correct or remove the row"),
            None if cell.is_empty() || is_value(cell) => {
                return refuse("is a missing value; fill it in or remove the row");
            }
            None if parse(&cell.replace(is_group_mark, "")).is_some() => {
                return refuse(
                    "has several marks or spaces; save it without thousands separators, or \
                     if commas mark decimals, pass --decimal comma",
                );
            }
            None => return refuse("is not a number; correct it, or choose others with --columns"),
        };
        let Some(used) = cell.chars().find(|character| matches!(character, '.' | ',')) else {
            return Ok(value);
        };
        self.could_be_grouped &= is_grouped(cell, used);
        match *self.mark.get_or_insert((used, Some(line))) {
            (mark, _) if mark == used => Ok(value),
            (mark, None) => {
                refuse(&format!("has a \"{used}\", but the decimal mark is \"{mark}\""))
            }
            (mark, Some(first)) => refuse(&format!(
                "has a \"{used}\", but line {first} has a \"{mark}\"; use one decimal mark and no \
                 thousands separators"
            )),
        }
    }

    /// Refuses a file in which every mark could separate thousands, unless it is the usual decimal
    /// mark beside that separator.
    pub fn finish(self) -> io::Result<()> {
        match self.mark {
            Some((mark, Some(line)))
                if self.could_be_grouped && (mark == ',') != (self.separator == b';') =>
            {
                Err(invalid(format!(
                    "the \"{mark}\" in line {line} could mark decimals or thousands; pass --decimal \
                     {}, or save the file without thousands separators",
                    if mark == ',' { "comma" } else { "point" }
                )))
            }
            _ => Ok(()),
        }
    }
}

/// Whether a cell is a number, or stands for a missing one.
pub(super) fn is_value(cell: &str) -> bool {
    parse(cell).is_some()
        || is_spreadsheet_error(cell)
        || MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
}

fn parse(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse()).ok()
}

fn is_group_mark(character: char) -> bool {
    character.is_whitespace() || matches!(character, '.' | ',' | '\'' | '’')
}

/// Whether a number with one `mark` looks like `12,345`.
fn is_grouped(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '−', '+']).split_once(mark).is_some_and(|(whole, rest)| {
        let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
        is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

/// Whether `text` starts like `#N/A` or `#DIV/0!`, which is a missing value in any language.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let word = rest.split(['\t', ';', '|', ',', ' ']).next().unwrap_or_default();
    let is_code = word.ends_with(['!', '?']) || word.contains('/') || matches!(word, "NV" | "NB");
    is_code && word.starts_with(char::is_uppercase) && !word.contains(char::is_lowercase)
}
