//! Reading a table whose fields have fixed names.

use crate::value::Behaviors;
use crate::{Error, Result, Value};

/// A field of a table, which may be absent.
pub(crate) struct Field<'a>(&'static str, pub(super) Option<&'a Value>);

impl<'a> Field<'a> {
    pub(crate) fn read<T>(self, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<Option<T>> {
        let present = self.1.filter(|value| **value != Value::None);
        present
            .map(read)
            .transpose()
            .map_err(|error| error.within(self.0))
    }
}

/// Sorts a table's entries into the `names` that it may have.
pub(crate) fn fields<'a, const N: usize>(
    table: &'a Value,
    names: [&'static str; N],
) -> Result<[Field<'a>; N]> {
    let mut fields = names.map(|name| Field(name, None));
    for (name, value) in pairs(table)? {
        let field = fields
            .iter_mut()
            .find(|field| field.0.eq_ignore_ascii_case(name));
        let field = field.ok_or_else(|| Error::unknown("field", name, names))?;
        if field.1.replace(value).is_some() {
            return Err(Error::invalid(format!(
                "field {:?} is given twice; keep one",
                field.0
            )));
        }
    }
    Ok(fields)
}

pub(crate) fn pairs(value: &Value) -> Result<&Behaviors> {
    match value {
        Value::Map(pairs) => Ok(pairs),
        _ => Err(value.wrong_type("a table of names and values")),
    }
}
