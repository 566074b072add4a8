//! Finds a NumPy array or a list in a Python pickle without running it.
//!
//! A pickle is a program for a stack machine. Here its instructions only build a description:
//! a call is recorded with its arguments, and no name is ever looked up.

use std::collections::HashMap;
use std::io;

use rwgan_base::invalid;

use super::little_endian;

/// A CIFAR-100 batch of 50,000 images takes about 300,000.
const MOST_INSTRUCTIONS: usize = 4_000_000;

/// Values refer to each other by position, so cycles and deep nesting cost nothing.
type Id = usize;

enum Value<'a> {
    Int(i64),
    Bytes(&'a [u8]),
    Text(&'a [u8]),
    /// A tuple or list, or a dictionary's keys and values in turn.
    Items(Vec<Id>),
    Call {
        arguments: Id,
        state: Option<Id>,
    },
    /// A value that is of no use here, such as the name of a function.
    Opaque,
}

#[derive(Default)]
struct Machine<'a> {
    input: &'a [u8],
    values: Vec<Value<'a>>,
    stack: Vec<Id>,
    marks: Vec<usize>,
    memo: HashMap<usize, Id>,
}

/// The shape and bytes of the uint8 array under `key` in a pickled dictionary.
pub fn byte_array(pickle: &[u8], key: &str) -> io::Result<(Vec<usize>, Vec<u8>)> {
    let mut machine = Machine { input: pickle, ..Machine::default() };
    let root = machine.run()?;
    machine
        .lookup(root, key)
        .and_then(|array| machine.array(array))
        .ok_or_else(|| invalid(format!("the pickle has no row-major uint8 array called `{key}`")))
}

/// The list of whole numbers under one of `keys` in a pickled dictionary.
pub fn integers(pickle: &[u8], keys: &[&str]) -> io::Result<Vec<i64>> {
    list(pickle, keys, |machine, item| machine.int(item)?.try_into().ok())
}

/// The list of texts under one of `keys` in a pickled dictionary.
pub fn texts(pickle: &[u8], keys: &[&str]) -> io::Result<Vec<String>> {
    list(pickle, keys, |machine, item| Some(String::from_utf8_lossy(machine.raw(item)?).into()))
}

fn list<T>(
    pickle: &[u8],
    keys: &[&str],
    read: impl Fn(&Machine, Id) -> Option<T>,
) -> io::Result<Vec<T>> {
    let mut machine = Machine { input: pickle, ..Machine::default() };
    let root = machine.run()?;
    let items = keys.iter().find_map(|key| machine.items(machine.lookup(root, key)?));
    items
        .and_then(|items| items.iter().map(|&item| read(&machine, item)).collect())
        .ok_or_else(|| invalid(format!("the pickle has no plain list called `{}`", keys[0])))
}

fn damaged() -> io::Error {
    invalid("the pickle is damaged")
}

impl<'a> Machine<'a> {
    fn run(&mut self) -> io::Result<Id> {
        for _ in 0..MOST_INSTRUCTIONS {
            match self.take(1)?[0] {
                b'.' => return self.pop(),
                opcode => {
                    if let Some(value) = self.step(opcode)? {
                        self.stack.push(self.values.len());
                        self.values.push(value);
                    }
                }
            }
        }
        Err(invalid("the pickle holds far more objects than a CIFAR batch"))
    }

    /// Follows one instruction of protocols 2 to 5, and returns the new value that it pushes.
    fn step(&mut self, opcode: u8) -> io::Result<Option<Value<'a>>> {
        Ok(Some(match opcode {
            b'K' => Value::Int(self.number(1)? as i64),
            b'M' => Value::Int(self.number(2)? as i64),
            b'J' => Value::Int((self.number(4)? as i32).into()),
            0x88 | 0x89 => Value::Int((opcode == 0x88).into()),
            0x8a => match self.counted(1)? {
                digits if digits.len() < 8 => Value::Int(little_endian(digits) as i64),
                _ => Value::Opaque,
            },
            b'U' | b'C' => Value::Bytes(self.counted(1)?),
            b'T' | b'B' => Value::Bytes(self.counted(4)?),
            0x8e | 0x96 => Value::Bytes(self.counted(8)?),
            0x8c => Value::Text(self.counted(1)?),
            b'X' => Value::Text(self.counted(4)?),
            b')' | b']' | b'}' => Value::Items(Vec::new()),
            b't' => Value::Items(self.pop_to_mark()?),
            0x85..=0x87 => Value::Items(self.pop_many(usize::from(opcode - 0x84))?),
            b'R' | 0x81 => Value::Call { arguments: self.pop_many(2)?[1], state: None },
            b'N' => Value::Opaque,
            b'G' => self.take(8).map(|_| Value::Opaque)?,
            b'c' => self.skip_line().and_then(|()| self.skip_line()).map(|()| Value::Opaque)?,
            0x93 => self.pop_many(2).map(|_| Value::Opaque)?,
            _ => return self.rearrange(opcode).map(|()| None),
        }))
    }

    /// Follows an instruction that makes no new value.
    fn rearrange(&mut self, opcode: u8) -> io::Result<()> {
        match opcode {
            0x80 => _ = self.take(1)?, // protocol
            0x95 => _ = self.take(8)?, // frame
            0x98 => {}                 // make the buffer read-only
            b'(' => self.marks.push(self.stack.len()),
            b'q' | b'r' | 0x94 => {
                let slot = match opcode {
                    b'q' => self.number(1)?,
                    b'r' => self.number(4)?,
                    _ => self.memo.len(),
                };
                self.memo.insert(slot, *self.stack.last().ok_or_else(damaged)?);
            }
            b'h' | b'j' => {
                let slot = self.number(if opcode == b'h' { 1 } else { 4 })?;
                self.stack.push(*self.memo.get(&slot).ok_or_else(damaged)?);
            }
            b'a' | b's' | b'e' | b'u' | b'b' => {
                let added = match opcode {
                    b'a' | b'b' => self.pop_many(1)?,
                    b's' => self.pop_many(2)?,
                    _ => self.pop_to_mark()?,
                };
                match (opcode, &mut self.values[*self.stack.last().ok_or_else(damaged)?]) {
                    (b'b', Value::Call { state, .. }) => *state = Some(added[0]),
                    (_, Value::Items(items)) => items.extend(added),
                    _ => return Err(damaged()),
                }
            }
            _ => return Err(invalid(format!("no CIFAR batch has pickle opcode {opcode:#04x}"))),
        }
        Ok(())
    }

    fn take(&mut self, len: usize) -> io::Result<&'a [u8]> {
        self.input.split_off(..len).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    fn number(&mut self, width: usize) -> io::Result<usize> {
        self.take(width).map(little_endian)
    }

    /// Bytes that follow their length.
    fn counted(&mut self, width: usize) -> io::Result<&'a [u8]> {
        let len = self.number(width)?;
        self.take(len)
    }

    fn skip_line(&mut self) -> io::Result<()> {
        let len = self.input.iter().take_while(|&&byte| byte != b'\n').count();
        self.take(len + 1).map(drop)
    }

    fn pop(&mut self) -> io::Result<Id> {
        self.stack.pop().ok_or_else(damaged)
    }

    fn pop_many(&mut self, count: usize) -> io::Result<Vec<Id>> {
        let start = self.stack.len().checked_sub(count).ok_or_else(damaged)?;
        Ok(self.stack.split_off(start))
    }

    fn pop_to_mark(&mut self) -> io::Result<Vec<Id>> {
        let count = self.marks.pop().and_then(|mark| self.stack.len().checked_sub(mark));
        self.pop_many(count.ok_or_else(damaged)?)
    }
}

/// Reading the description. `None` means that it is not of the form expected.
impl<'a> Machine<'a> {
    fn items(&self, id: Id) -> Option<&[Id]> {
        if let Value::Items(items) = &self.values[id] { Some(items) } else { None }
    }

    fn int(&self, id: Id) -> Option<usize> {
        if let Value::Int(int) = self.values[id] { int.try_into().ok() } else { None }
    }

    fn first_argument(&self, id: Id) -> Option<Id> {
        let Value::Call { arguments, .. } = self.values[id] else { return None };
        self.items(arguments)?.first().copied()
    }

    /// Python 3 writes bytes under protocol 2 as `encode(text, "latin1")`; this gives that text.
    fn raw(&self, id: Id) -> Option<&'a [u8]> {
        match self.values[self.first_argument(id).unwrap_or(id)] {
            Value::Bytes(raw) | Value::Text(raw) => Some(raw),
            _ => None,
        }
    }

    fn bytes(&self, id: Id) -> Option<Vec<u8>> {
        match self.values[id] {
            Value::Bytes(bytes) => Some(bytes.to_vec()),
            _ => str::from_utf8(self.raw(id)?).ok()?.chars().map(|it| it.try_into().ok()).collect(),
        }
    }

    fn lookup(&self, dictionary: Id, key: &str) -> Option<Id> {
        let pairs = self.items(dictionary)?.as_chunks().0;
        pairs.iter().find_map(|&[name, value]| (self.raw(name)? == key.as_bytes()).then_some(value))
    }

    fn array(&self, id: Id) -> Option<(Vec<usize>, Vec<u8>)> {
        let Value::Call { arguments, state } = self.values[id] else { return None };
        let (shape, dtype, row_major, bytes) = match *self.items(state.unwrap_or(arguments))? {
            // `_reconstruct(...)`, then `__setstate__`.
            [_, shape, dtype, fortran, bytes] => (shape, dtype, self.int(fortran)? == 0, bytes),
            // `_frombuffer(...)`, under protocol 5.
            [bytes, dtype, shape, order] => (shape, dtype, self.raw(order)? == b"C", bytes),
            _ => return None,
        };
        let shape = self.items(shape)?.iter().map(|&axis| self.int(axis)).collect::<Option<_>>()?;
        (row_major && self.raw(dtype)? == b"u1").then_some((shape, self.bytes(bytes)?))
    }
}
