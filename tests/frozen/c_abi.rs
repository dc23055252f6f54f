//! The facts of the generated header. The types and order of a struct's fields fix its layout on every
//! target. `tests/consumers` checks that the archive defines exactly the header's functions.

use crate::Facts;

fn tidy(text: &str) -> String {
    let words = text.split_whitespace().filter(|word| !["struct", "enum", "\\"].contains(word));
    words.collect::<Vec<_>>().join(" ")
}

fn without_name(parameter: &str) -> &str {
    let kind = parameter.trim_end_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
    kind.trim()
}

pub fn facts(header: &str) -> Facts {
    let code: String = header
        .split("/*")
        .map(|part| part.split_once("*/").map_or(part, |(_, after)| after))
        .collect();
    let (mut facts, mut declarations) = (Facts::new(), String::new());
    for line in code.replace("\r\n", "\n").replace("\\\n", " ").lines().map(str::trim) {
        if line.starts_with("#define") && !line.contains("THINPLATE_VERSION_")
            || line.starts_with("THINPLATE_")
        {
            facts.insert(tidy(line));
        } else if !line.starts_with('#') && !line.contains("extern \"C\"") {
            declarations += &format!("{line} ");
        }
    }
    for part in declarations.split("typedef struct ").skip(1) {
        let Some((name, rest)) = part.split_once(" {").filter(|(name, _)| !name.contains(';'))
        else {
            continue;
        };
        let fields: Vec<_> = rest.split('}').next().unwrap().trim().split_terminator(';').collect();
        facts.extend(
            fields
                .iter()
                .enumerate()
                .map(|(index, field)| format!("{name} field {index:02}: {}", tidy(field))),
        );
        // Options carry their size, so they may gain fields at the end.
        if !name.contains("_options") {
            facts.insert(format!("{name} has {} fields", fields.len()));
        }
    }
    for declaration in declarations.split(';').map(tidy) {
        if let Some((head, parameters)) =
            declaration.strip_suffix(')').and_then(|rest| rest.rsplit_once('('))
        {
            let kinds: Vec<_> = parameters.split(',').map(without_name).collect();
            facts.insert(format!("{head}({})", kinds.join(", ")));
        } else if declaration.contains("typedef") && !declaration.contains('{') {
            facts.insert(declaration);
        }
    }
    facts
}
