//! Reading CellML: structure, units, names, and what is refused.

use super::*;

const UNITS: &str = r#"<units name="ms"><unit units="second" prefix="milli"/></units>
<units name="mV"><unit units="volt" prefix="-3"/></units>
<units name="uM"><unit units="mole" prefix="micro"/><unit units="litre" exponent="-1"/></units>"#;

/// MathML from prefix notation, in which `(d x)` is dx/dt.
fn math(equations: &[&str]) -> String {
    let (mut xml, mut open) = (String::from("<math>"), Vec::new());
    for word in equations.join(" ").replace(')', " ) ").split_whitespace() {
        xml += &match word.strip_prefix('(') {
            Some(tag @ ("piecewise" | "piece" | "otherwise" | "degree" | "logbase")) => {
                open.push(format!("</{tag}>"));
                format!("<{tag}>")
            }
            Some(operator) => {
                open.push("</apply>".into());
                if operator == "d" {
                    "<apply><diff/><bvar><ci>t</ci></bvar>".into()
                } else {
                    format!("<apply><{operator}/>")
                }
            }
            None if word == ")" => open.pop().unwrap(),
            None if word.parse::<f64>().is_ok() => format!("<cn>{word}</cn>"),
            None => format!("<ci>{word}</ci>"),
        };
    }
    xml + "</math>"
}

/// Variables are `name`, `name:units` or either with `=value`.
fn component(name: &str, variables: &str, equations: &[&str]) -> String {
    let variable = |word: &str| {
        let (head, value) = word
            .split_once('=')
            .map_or((word, String::new()), |(head, x)| (head, format!(r#" initial_value="{x}""#)));
        let (name, units) = head.split_once(':').unwrap_or((head, "dimensionless"));
        format!(r#"<variable name="{name}" units="{units}"{value}/>"#)
    };
    let variables: String = variables.split_whitespace().map(variable).collect();
    format!("<component name=\"{name}\">{variables}\n{}</component>\n", math(equations))
}

fn model(body: &str) -> String {
    format!("<model name=\"m\" xmlns=\"http://www.cellml.org/cellml/1.1#\">{UNITS}\n{body}</model>")
}

/// A model of one component, which has the time t in ms.
pub(super) fn cell(variables: &str, equations: &[&str]) -> String {
    model(&component("c", &format!("t:ms {variables}"), equations))
}

/// Reads the first file.
fn read_files(files: &[(&str, &str)], identification: &Identification) -> Result<CellModel, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    CellModel::read(&folder.path().join(files[0].0), identification).map_err(|error| error.to_string())
}

fn read(text: &str) -> Result<CellModel, String> {
    read_files(&[("a.cellml", text)], &Identification::default())
}

fn published(model: CellModel) -> Myocyte {
    Myocyte::new(model.membrane(&table(&[]), &table(&[])).unwrap())
}

pub(super) fn loaded(text: &str) -> Myocyte {
    published(read(text).unwrap())
}

pub(super) fn value(myocyte: &Myocyte, name: &str) -> f64 {
    myocyte.membrane.quantity(name).unwrap().of_myocyte(myocyte.v, &myocyte.states)
}

#[test]
fn imports_bring_their_children_and_connections_convert_units() {
    let connect = |a: &str, b: &str, pairs: &[(&str, &str)]| {
        let maps: String = pairs
            .iter()
            .map(|(x, y)| format!(r#"<map_variables variable_1="{x}" variable_2="{y}"/>"#))
            .collect();
        format!(r#"<connection><map_components component_1="{a}" component_2="{b}"/>{maps}</connection>"#)
    };
    let library = model(
        &[
            component("channel", "t:second E:volt x i", &["(eq i (times 1000 x E))"]),
            component("gate", "t:second x=1", &["(eq (d x) (times -500 x))"]),
            r#"<group><relationship_ref relationship="encapsulation"/>
               <component_ref component="channel"><component_ref component="gate"/></component_ref></group>"#
                .into(),
            connect("channel", "gate", &[("t", "t"), ("x", "x")]),
        ]
        .concat(),
    );
    let main = model(
        &[
            r#"<import xlink:href="b.cellml"><component name="leak" component_ref="channel"/></import>"#
                .into(),
            component("cell", "t:ms V:mV=-80 i", &["(eq (d V) (minus i))"]),
            connect("cell", "leak", &[("t", "t"), ("V", "E"), ("i", "i")]),
        ]
        .concat(),
    );
    let with = |library: &str| {
        read_files(&[("a.cellml", &main), ("b.cellml", library)], &Identification::default()).unwrap()
    };
    let mut myocyte = published(with(&library));
    assert_near("the current", value(&myocyte, "I_ion"), -80.0, 1e-13);
    myocyte.step(0.0, [0.0, 2.0], SCHEMES[0]).unwrap();
    assert_near("the gate", myocyte.states[0], f64::exp(-1.0), 1e-14);
    assert!(with(&library) == with(&library.replace('\n', "\r\n")));
    assert!(with(&library) != with(&library.replace("-500", "-501")));
}

#[test]
fn mathml_has_the_values_of_the_standard_library() {
    let x = 0.3f64;
    for (formula, want) in [
        ("(power x 2.7)", x.powf(2.7)),
        ("(power (minus x) 3)", -x.powi(3)),
        ("(root x)", x.sqrt()),
        ("(root (degree 3) x)", x.cbrt()),
        ("(log x)", x.log10()),
        ("(log (logbase 2) x)", x.log2()),
        ("(tanh x)", x.tanh()),
        ("(cosh x)", x.cosh()),
        ("(tan x)", x.tan()),
        ("(arccos x)", x.acos()),
        ("(ceiling x)", 1.0),
        ("(rem (minus x 1) 0.4)", (x - 1.0) % 0.4),
        ("(max x 0.1 0.2)", x),
        ("(min x (abs -0.1))", 0.1),
        (
            "(piecewise (piece 1 (and (gt x 0) (geq x 1))) (piece 2 (or (leq x 0.3) (eq x 5))) (otherwise 3))",
            2.0,
        ),
        ("(piecewise (piece 1 (xor (neq x 1) (not (lt x 0)))) (otherwise 3))", 3.0),
    ] {
        let text =
            cell("V:mV=0 x=0.3 y", &["(eq (d V) y)", "(eq (d x) (minus x))", &format!("(eq y {formula})")]);
        assert_near(formula, value(&loaded(&text), "y"), want, 1e-13);
    }
}

const TWO_POTENTIALS: [&str; 2] = ["(eq (d a) (minus b a))", "(eq (d b) (minus a b))"];

#[test]
fn the_potential_is_found_by_its_tag_or_named() {
    let text = cell("a:mV=-1 b:mV=-2", &TWO_POTENTIALS);
    assert!(read(&text).unwrap_err().contains("`v` could be any of c.a, c.b"));
    let tag = r##"<rdf:RDF><rdf:Description rdf:about="#it">
        <bqbiol:is rdf:resource="https://example.org/oxford-metadata#membrane_voltage"/></rdf:Description></rdf:RDF>"##;
    let tagged = text
        .replace(r#"name="b""#, r#"name="b" cmeta:id="it""#)
        .replace("</model>", &format!("{tag}</model>"));
    assert_eq!(loaded(&tagged).v, -2.0);
    let named = Identification { names: [("v".into(), "c.a".into())].into(), v_range: None };
    assert_eq!(published(read_files(&[("a.cellml", &tagged)], &named).unwrap()).v, -1.0);

    let unitless = cell("u=0.5", &["(eq (d u) (minus u))"]);
    assert!(read(&unitless).unwrap_err().contains("v_range"));
    let ranged = Identification { v_range: Some([-80.0, 20.0]), ..Identification::default() };
    let myocyte = published(read_files(&[("a.cellml", &unitless)], &ranged).unwrap());
    assert_eq!((myocyte.v, value(&myocyte, "I_ion")), (-30.0, 50.0));
}

#[test]
fn parameters_take_the_files_names_and_the_usual_ones() {
    let equations = ["(eq i (times g V K_o ko))", "(eq i_app (times pulse t))", "(eq (d V) (minus i_app i))"];
    let model = read(&cell("V:mV=1 K_o:uM=5000 ko=2 g=3 pulse=9 i i_app", &equations)).unwrap();
    let current = |parameters: &[_], scale: &[_]| {
        let membrane =
            model.membrane(&table(parameters), &table(scale)).map_err(|error| error.to_string())?;
        Ok::<_, String>(value(&Myocyte::new(membrane), "I_ion"))
    };
    assert_eq!(current(&[], &[]), Ok(30_000.0));
    assert_eq!(current(&[("Ko", 8.0), ("ko", 1.0)], &[("c.g", 2.0), ("I_ion", 0.5)]), Ok(24_000.0));
    assert_eq!(current(&[("K_o", 1.0)], &[("i", 0.5)]), Ok(3.0));
    for (name, cause) in [
        ("i", "only be scaled"),
        ("V", "is a state"),
        ("pulse", "no effect"),
        ("Ko", "not physical"),
        ("q", "--list"),
    ] {
        let message = current(&[(name, -1.0)], &[]).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert!(current(&[("g", 1.0), ("c.g", 1.0)], &[]).unwrap_err().contains("the same parameter"));
}

#[test]
fn a_case_may_name_several_stimuli_or_none() {
    let equations = ["(eq a (exp t))", "(eq b (exp t))", "(eq (d V) (plus a b I_app))"];
    let current = |text: &str, names: &str| {
        let named = Identification { names: [("stimulus".into(), names.into())].into(), v_range: None };
        value(&published(read_files(&[("a.cellml", text)], &named).unwrap()), "I_ion")
    };
    assert_eq!(current(&cell("V:mV=0 a b I_app=5", &equations), "a, c.b"), -5.0);
    let biased = cell("V:mV=0 I_app=5", &["(eq (d V) I_app)"]);
    assert_eq!((value(&loaded(&biased), "I_ion"), current(&biased, "none")), (0.0, -5.0));
}

#[test]
fn usual_names_are_in_our_units_and_the_files_own_in_its() {
    let equations = ["(eq i_K1 (times 3 V))", "(eq (d V) (divide i_K1 -100))", "(eq (d Ca_i) (minus Ca_i))"];
    let myocyte = loaded(&cell("V:mV=10 Ca_i:uM=2 i_K1", &equations));
    for (name, want) in [("i_K1", 30.0), ("I_K1", 0.3), ("Ca_i", 2.0), ("Cai", 0.002)] {
        assert_near(name, value(&myocyte, name), want, 1e-14);
    }
}

#[test]
fn what_cannot_run_is_refused_with_its_place() {
    let (leak, place) = ("(eq (d V) (minus V))", "a.cellml, line 5, component `c`: ");
    let import = |href: &str| model(&format!(r#"<import xlink:href="{href}"/>"#));
    for (text, start, cause) in [
        (cell("V:mV=0 a b", &["(eq (d V) a)", "(eq a (exp b))", "(eq b (exp a))"]), place, "algebraic loop"),
        (cell("V:mV=0", &["(eq (d V) q)"]), place, "`q`"),
        (cell("V:mV=0", &["(eq (d V) (factorial V))"]), place, "factorial"),
        (cell("V:mV=0 x=1", &[leak, "(eq (d x) t)"]), place, "depends on time"),
        (cell("V:mV=0", &["(eq (d V) (ln (minus V 1)))"]), place, "no finite"),
        (cell("V:volt=-80", &[leak]), place, "-80000 mV"),
        ("[[model]]\nx = if(a < b, 1, 0)".into(), "a.cellml", "not XML"),
        (cell("V:mV=0", &[leak]).replace("</math>", "</math><reset/>"), place, "reset"),
        (cell("V:furlong=0", &[leak]), "line 4", "furlong"),
        (import("https://example.org/b.cellml"), "line 4", "no URL"),
        (import("a.cellml"), "line 4", "circle"),
        (import("b.cellml"), "line 4", "not a file"),
        (format!("<!DOCTYPE m [<!ENTITY a \"b\">]>{}", model("")), "line 1", "entities"),
        (model(&"<a>".repeat(100_000)), "line 4", "nest deeper"),
        (model(&" ".repeat(17 << 20)), "a.cellml", "16 MB"),
        ("<html><br></html>".into(), "line 1", "raw file"),
    ] {
        let message = read(&text).unwrap_err();
        assert!(message.contains(start) && message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn damaged_files_are_refused_or_run() {
    let whole = include_str!("../../../examples/two-currents.cellml");
    let pieces: Vec<&str> = whole.split_inclusive(['>', '"']).collect();
    let odd = ["0", "-1", "1e999", "NaN", "V", "time", "", "<apply/>", "<ci>V</ci>", "<cn>1<sep/></cn>", "é"];
    let (mut random, mut runs) = (fastrand::Rng::with_seed(16), 0);
    for _ in 0..3000 {
        let mut pieces: Vec<String> = pieces.iter().map(|&piece| piece.into()).collect();
        for _ in 0..random.usize(1..3) {
            let [at, other] = [0; 2].map(|_| random.usize(..pieces.len()));
            let end = pieces[at].find(['<', '"']).map_or("", |end| &pieces[at][end..]).to_owned();
            pieces[at] = match random.u8(..3) {
                0 => String::new(),
                1 => pieces[other].clone(),
                _ => random.choice(odd).unwrap().to_owned() + &end,
            };
        }
        match read(&pieces.concat()) {
            Err(message) => assert!(message.contains("a.cellml"), "{message}"),
            Ok(model) => runs += usize::from(published(model).step(0.0, [0.0, 0.02], SCHEMES[0]).is_ok()),
        }
    }
    assert!((100..1500).contains(&runs), "{runs}");
}
