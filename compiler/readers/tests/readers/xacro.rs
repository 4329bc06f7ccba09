//! The expected texts are those that xacro 2.2.0 gives, but for their layout.

use taskc_readers::{Error, XacroFault, expand_xacro};

const FILES: [(&str, &str); 3] = [
    (
        "package://p/lib.xacro",
        "<robot><xacro:property name='k' value='3'/><xacro:macro name='m'><m a='${k}'/></xacro:macro></robot>",
    ),
    ("values.yaml", "base: &b {x: 1, turn: !degrees 180 / 2}\narm: {<<: *b, x: 2.5, on_: yes, list: [a, 'b c']}"),
    ("loop.xacro", "<robot><xacro:include filename='loop.xacro'/></robot>"),
];

fn expand(body: &str, arguments: &[(&str, &str)]) -> Result<String, XacroFault> {
    let mut open = |path: &str, _| {
        let index = FILES.iter().position(|(name, _)| *name == path).ok_or(Error {
            message: format!("no {path}"),
            range: None,
            help: None,
        })?;
        Ok((index + 1, FILES[index].1.into()))
    };
    let arguments: Vec<_> = arguments.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    let expanded = expand_xacro(&format!("<robot xmlns:xacro='x'>{body}</robot>"), &arguments, &mut open)?;
    Ok(expanded
        .text
        .lines()
        .map(str::trim)
        .collect::<String>()
        .replace('"', "'")
        .replace("<robot>", "")
        .replace("</robot>", ""))
}

#[test]
fn expressions_mean_what_they_do_in_python() {
    for (expression, value) in [
        ("1 + 2 * 3", "7"),
        ("7 / 2", "3.5"),
        ("4 / 2", "2.0"),
        ("9007199254740993 / -3, 1 / 3", "(-3002399751580331.0, 0.3333333333333333)"),
        ("-7 // 2", "-4"),
        ("-7 % 3", "2"),
        ("-2 ** 2", "-4"),
        ("2 ** -1", "0.5"),
        ("2 ** 3 ** 2", "512"),
        ("degrees(pi / 2) + .5", "90.5"),
        ("math.cos(0)", "1.0"),
        ("round(2.5)", "2"),
        ("round(1.2345, 2)", "1.23"),
        ("max(1, 3, 2)", "3"),
        ("1 &lt; 2 &lt; 2", "False"),
        ("not 1 == 2", "True"),
        ("0 or 'b'", "b"),
        ("0 and missing", "0"),
        ("'a' if 0 else 'b' if 1 else 'c'", "b"),
        ("'b' in 'abc'", "True"),
        ("2 not in [1, 2]", "False"),
        ("[1, 2, 3][-1]", "3"),
        ("'hello'[1:-1]", "ell"),
        ("'a b'.split()[1].upper()", "B"),
        ("dict(a=1).get('b', 2)", "2"),
        ("' '.join([str(2 * i) for i in (1, 2, 3) if i != 2])", "2 6"),
        ("len('ab' * 2)", "4"),
        ("1 // 0.1, 1 % 0.1", "(9.0, 0.09999999999999995)"),
        ("1 is 1.0, 1 is True, None is None", "(False, False, True)"),
        ("1e-5, 1e16, 10 ** 20", "(1e-05, 1e+16, 100000000000000000000)"),
        ("'%s_%02d %.2f' % ('a', 3, pi)", "a_03 3.14"),
        ("sorted(map(float, '3 1 2'.split()), key=lambda x: -x)[::2]", "[3.0, 1.0]"),
        ("[k * v for k, v in dict(a=2).items()], list(range(5, 0, -2))", "(['aa'], [5, 3, 1])"),
        ("int('3') + float('1e1')", "13.0"),
    ] {
        assert_eq!(
            expand(&format!("<a b=\"${{{expression}}}\"/>"), &[]).unwrap(),
            format!("<a b='{value}'/>"),
            "{expression}"
        );
    }
}

#[test]
fn macros_have_scopes_defaults_and_blocks() {
    let body = "<xacro:property name='late' value='${early * 2}'/><xacro:property name='early' value='4'/>
        <xacro:macro name='part' params=\"name early:=^|1 xyz:='0 0 1' *origin **rest\">
            <xacro:property name='made' value='${name}' scope='parent'/>
            <link name='${name}_${early}' xyz='${xyz}' late='${late}'><xacro:insert_block name='origin'/><xacro:insert_block name='rest'/></link>
        </xacro:macro>
        <xacro:part name='a'><origin z='${early}'/><more><x/><y/></more></xacro:part>
        <xacro:if value='${made == \"a\"}'><yes cost='$${5} $5'/></xacro:if><xacro:unless value='true'><no/></xacro:unless>";
    assert_eq!(
        expand(body, &[]).unwrap(),
        "<link name='a_4' xyz='0 0 1' late='8'><origin z='4'/><x/><y/></link><yes cost='${5} $5'/>"
    );
}

#[test]
fn arguments_includes_and_yaml() {
    let body = "<xacro:arg name='side' default='left'/><xacro:arg name='n' default='1'/>
        <xacro:include filename='$(find p)/lib.xacro' ns='lib'/><xacro:include filename='none' optional='true'/>
        <xacro:property name='y' value=\"${xacro.load_yaml('values.yaml')}\"/>
        <xacro:lib.m/><a s='$(arg side)' n='${$(arg n) + lib.k}' x=\"${y['arm']['x']} ${y.arm.turn == pi / 2} ${y.arm.on_} ${y.arm.list[1]}\"/>";
    assert_eq!(expand(body, &[("side", "right")]).unwrap(), "<m a='3'/><a s='right' n='4' x='2.5 True True b c'/>");
}

#[test]
fn what_cannot_be_expanded_is_named() {
    let doubling: String =
        (0..40).map(|n| format!("<xacro:macro name='m{}'><xacro:m{n}/><xacro:m{n}/></xacro:macro>", n + 1)).collect();
    for (body, cause) in [
        ("<a b='${(n := 1)}'/>", "run `xacro"),
        ("<a b='${gamma(2)}'/>", "`gamma` is not supported"),
        ("<a b='${[0 for x in [0] for i in range(100000) for x in [[x]]]}'/>", "64 deep"),
        ("<a b='${2 ** 200}'/>", "127 bits"),
        ("<a b='${1000 is 999 + 1}'/>", "write `==`"),
        ("<a b='${list(python.set([2, 1]))}'/>", "no fixed order"),
        ("<a b='${(lambda f: f(f))(lambda f: f(f))}'/>", "nested too deeply"),
        ("<xacro:property name='m' value='${map(str, [1])}'/><a b='${list(m) + list(m)}'/>", "used twice"),
        ("<a b='$(env HOME)'/>", "`$(env HOME)` is not supported"),
        ("<xacro:property name='mass' value='1'/><a b='${mas}'/>", "did you mean `mass`"),
        ("<a b='$(arg side)'/>", "side:=VALUE"),
        ("<xacro:wheel/>", "no macro `wheel`"),
        ("<xacro:macro name='m' params='a'/><xacro:m/>", "lacks `a`"),
        ("<xacro:if value='maybe'/>", "neither true nor false"),
        ("<xacro:property name='p' value='${p}'/><a b='${p}'/>", "defined by itself"),
        ("<xacro:include filename='loop.xacro'/>", "nested too deeply"),
        ("<xacro:macro name='m'><xacro:m/></xacro:macro><xacro:m/>", "nested too deeply"),
        ("<a b=\"${'x' * 10 ** 12}\"/>", "too long"),
        (&format!("<xacro:macro name='m0'><a/></xacro:macro>{doubling}<xacro:m40/>"), "more than will be built"),
    ] {
        let Error { message, help, range } = expand(body, &[]).unwrap_err().error;
        assert!(format!("{message} {help:?}").contains(cause) && range.is_some(), "{body}: {message}");
    }
}

#[test]
fn a_comment_makes_no_xacro() {
    assert!(!taskc_readers::is_xacro("<robot><!-- <xacro:include/> --></robot>"));
    assert!(taskc_readers::is_xacro("<robot><!-- a --><xacro:include/></robot>"));
}
