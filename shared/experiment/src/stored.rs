//! Names for the types behind a trait, so that they can be sent and stored.

/// Writes and reads a `dyn $trait` as serde does an enum with these variants. `[Name] = Type` has no fields.
macro_rules! stored_as {
    ($trait:ident { $([$bare:ident] = $unit:path,)* $($name:ident($type:ty),)* }) => {
        const _: () = {
            use std::any::Any;

            #[derive(serde::Serialize)]
            enum Written<'a> {
                $($bare,)*
                $($name(&'a $type),)*
            }

            #[derive(serde::Deserialize)]
            enum Read {
                $($bare,)*
                $($name(Box<$type>),)*
            }

            impl serde::Serialize for dyn $trait {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    let any: &dyn Any = self;
                    let written = None
                        $(.or(any.is::<$unit>().then_some(Written::$bare)))*
                        $(.or(any.downcast_ref().map(Written::$name)))*;
                    written.expect("the registry names every type").serialize(serializer)
                }
            }

            impl<'de> serde::Deserialize<'de> for Box<dyn $trait> {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    Ok(match Read::deserialize(deserializer)? {
                        $(Read::$bare => Box::new($unit),)*
                        $(Read::$name(value) => value,)*
                    })
                }
            }
        };
    };
}

pub(crate) use stored_as;
