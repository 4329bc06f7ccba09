"""Seeded Python expressions, YAML scalars and xacro documents."""

import random
import re
from xml.sax.saxutils import quoteattr

# Each capital letter in angle brackets is replaced by a form of that kind. The forms before `|||` end the nesting.
# I: int, F: float, N: either, S: string, B: truth value, L: list of numbers, T: iterable, D: dict, A: any.
GRAMMAR = {
    "I": """0; 1; 2; 3; 7; -1; -4; 10; 255; 0x1F; 0o17; 0b101; 1_000; 9007199254740993; True; count |||
        (<I> + <I>); <I> - <I>; <I> * <I>; <I> // <I>; <I> % <I>; (<I>) ** 2; -<I>; ~(<I>); (<I> & <I>);
        (<I> | <I> ^ <I>); (<I> << 3); (<I> >> 2); int(<F>); round(<F>); round(<I>, -1); floor(<N>); ceil(<N>);
        trunc(<N>); len(<S>); len(<L>); python.abs(<I>); gcd(<I>, <I>); <S>.find(<S>); <S>.count(<S>);
        int(<S>); int('ff', 16); <L>.count(<N>); <L>.index(<N>); factorial(5); python.ord('a')""",
    "F": """0.1; 0.5; 2.5; -0.0; 1.; .25; 1e-5; 1e16; 1.5E3; 0.3; 2.675; -7.5; 123456.789; pi; math.e; mass |||
        (<N> + <F>); <F> - <N>; <N> * <F>; <N> / 3; <F> / <N>; <N> // <F>; <N> % <F>; <F> ** 2; 2 ** -<F>; -<F>;
        sin(<N>); cos(<N>); atan2(<N>, <N>); sqrt(<N>); radians(<N>); degrees(<N>); log(<N>); log(<N>, 2);
        acos(<N>); exp(<F>); fabs(<N>); fmod(<N>, <N>); copysign(<N>, <N>); pow(<N>, 2); round(<F>, <I> % 5 - 2);
        float(<S>); float(<I>); python.abs(<F>)""",
    "N": """<I>; <F> ||| <I>; <F>; min(<N>, <N>); max(<T>); max(<T>, key=python.abs, default=0); <L>[<I> % 3 - 1];
        python.sum(<T>); (<N> if <B> else <N>); (<N> or <N>); (<N> and <N>); <D>['a']; <D>.get(<S>, <N>);
        (lambda a, b: a - b)(<N>, <N>); min(*<L>)""",
    "S": r"""''; 'a'; 'b'; 'left_arm'; ' 1 2  3 '; '12'; '1e3'; '1_0'; 'A,b,,c'; "it's"; 'é'; r'\d'; 'a\\b'; side |||
        (<S> + <S>); (<S> * 2); (2 * <S>); str(<A>); python.repr(<A>); <S>[<I> % 3]; <S>[<X>]; <S>.upper();
        <S>.title(); <S>.capitalize(); <S>.strip(); <S>.lstrip('l1 '); <S>.replace(<S>, <S>); <S>.zfill(5);
        <S>.replace(<S>, 'x', 1); <S>.rjust(4); '-'.join(map(str, <T>)); ' '.join(str(x) for x in <T>);
        ('%s_%d' % (<A>, <N>)); ('%<P>f' % (<N>)); ('%<P>g' % (<N>)); ('%<P>E' % (<N>)); ('%<P>d%%' % (<N>));
        ('%<P>x' % (<I>)); ('%<P>s' % (<A>)); ('%r' % (<A>)); ('%(a)s' % <D>); <S>.partition(<S>)[2]""",
    "P": " ; .0; .2; .12; 8; -8.3; +; 08.1; 03; +.1 |||",
    "X": ":; 1:; :-1; 1:3; ::2; ::-1; -2::-1; 5:0:-2; -9:9; 1::3; ::0 |||",
    "B": """True; False; flag ||| <N> < <N>; <N> <= <N> < <N>; <A> == <A>; <A> != <A>; <S> > <S>; <L> <= <L>;
        (not <A>); <S> in <S>; <N> not in <L>; <S> in <D>; (<A>) is None; (<A>) is not True; (<I>) is (<F>);
        bool(<A>); (<B> and <B>); (<B> or <B>); <S>.startswith((<S>, 'l')); <S>.isdigit(); isclose(<N>, <N>);
        python.any(x > 1 for x in <T>); python.isinstance(<A>, (int, str)); python.type(<N>) == float""",
    "L": """[]; [1]; [3, 1, 2]; [0.5, -1, 2, 2.0]; numbers ||| [<N>, <N>, <N>]; (<L> + <L>); (<L> * 2); <L>[<X>];
        list(<T>); sorted(<T>); sorted(<T>, key=lambda x: x % 2, reverse=<B>); [x * <N> for x in <T> if x != <N>];
        [x + y for x in <L> for y in <T>]; [v for k, v in <D>.items() if k != <S>]; sorted(python.set(<T>));
        [i * x for i, x in python.enumerate(<T>, 1)]; [a - b for (a, b) in python.zip(<T>, <T>)]""",
    "T": """<L>; range(4) ||| <L>; range(<I> % 9, <I> % 9, <I> % 7 - 3); range(9)[<X>]; map(float, <L>); (<N>, <N>);
        map(lambda a, b: a * b, <L>, <L>); python.reversed(<L>); python.filter(None, <L>); <D>.values()""",
    "D": """dict(); dict(a=1, b=2.5); table ||| dict(b=<N>, a=<N>); dict([(<S>, <N>), (<S>, <N>)]);
        dict(<D>, a=<N>); dict(c=1, **<D>); dict(python.zip('aba', <T>))""",
    "A": """None; <N>; <S> ||| <N>; <S>; <B>; <L>; <D>; (<A>,); (<A>, <A>); [<S>, <A>]; <S>.split(); <D>.keys();
        <S>.split(<S>); <S>.rsplit(',', 1); <D>.items(); range(<I> % 9)[<X>]; python.divmod(<N>, <N>);
        xacro.tokenize(<S>); python.tuple(<T>)""",
}

# What the names in the grammar mean.
PROPERTIES = """
<xacro:property name="count" value="6"/><xacro:property name="mass" value="1.25"/>
<xacro:property name="side" value="left"/><xacro:property name="flag" value="true"/>
<xacro:property name="numbers" value="${[4, 0.1, -2]}"/><xacro:property name="table" value="${dict(z=0, a=3)}"/>
"""

LITERALS = [
    "1",
    "010",
    "1.50",
    "1e3",
    "1_0",
    "'1'",
    "''1''",
    "'a b'",
    "'",
    "true",
    "'True'",
    "TRUE",
    " 2 ",
    "inf",
]
LITERALS += [
    "nan",
    "",
    "0x10",
    "-0",
    "+.5",
    "a",
    "'${1 + 1}'",
    "${'1'}",
    "$${a}",
    "$$$(b)",
    "$ 5$",
    "${0.1 * 3}",
]
NAMES = ["a", "b", "c", "e"]


def expression(rng: random.Random, kind: str = "A", depth: int = 4) -> str:
    leaves, branches = GRAMMAR[kind].split("|||")
    forms = branches if depth > 0 and branches and rng.random() < 0.8 else leaves
    form = rng.choice(forms.split(";")).strip()
    return re.sub(r"<([A-Z])>", lambda hole: expression(rng, hole[1], depth - 1), form)


def yaml_scalar(rng: random.Random) -> str:
    pieces = [
        "0",
        "1",
        "7",
        "9",
        "10",
        "59",
        "_",
        ".",
        ":",
        "e",
        "e+",
        "E-",
        "0x",
        "0b",
        "0o",
        "F",
        ".inf",
        ".NaN",
    ]
    return rng.choice(["", "", "-", "+"]) + "".join(rng.choices(pieces, k=rng.randint(1, 4)))


def text(rng: random.Random) -> str:
    """The value of an attribute, with its quotes."""
    name = rng.choice(NAMES)
    uses = [f"${{{name}}}", f"${{{name} * 2}}", f"${{python.repr({name})}}", f"${{{name}}}_x", "$(arg size)"]
    uses += ["$(eval size * 2)", f"${{lib.{name}}}"]
    return quoteattr(rng.choice(LITERALS if rng.random() < 0.6 else uses))


def statements(rng: random.Random, depth: int, macros: list[str]) -> str:
    return "".join(statement(rng, depth, macros) for _ in range(rng.randint(1, 4)))


def statement(rng: random.Random, depth: int, macros: list[str]) -> str:
    name = rng.choice(NAMES)
    match rng.randrange(8 if depth > 0 else 4):
        case 0:
            options = rng.choice(
                ["", "", 'scope="parent"', 'scope="global"', 'scope="local"', 'lazy_eval="false"']
            )
            return f'<xacro:property name="{name}" value={text(rng)} {options}/>'
        case 1:
            return f'<xacro:property name="{name}" default={text(rng)}/>'
        case 2:
            return f'<seen as="${{python.repr({name})}}" text={text(rng)}/>'
        case 3:
            return f'<xacro:attribute name="{name}" value={text(rng)}/>'
        case 4:
            word = rng.choice(["if", "unless"])
            condition = rng.choice(["1", "0.0", "true", "False", f"${{{name} == 1}}", f"${{bool({name})}}"])
            return f'<xacro:{word} value="{condition}">{statements(rng, depth - 1, macros)}</xacro:{word}>'
        case 5 | 6 if macros:
            macro = rng.choice(macros)
            given = rng.choice(["", f"a={text(rng)}", f"b={text(rng)} a={text(rng)}"])
            return f"<xacro:{macro} {given}><block>{statements(rng, 0, [])}</block></xacro:{macro}>"
        case _:
            return f'<xacro:element xacro:name="{name}">{statements(rng, depth - 1, macros)}</xacro:element>'


def macro(rng: random.Random, name: str, callable_macros: list[str]) -> str:
    defaults = [":=1", ":=^", ":=^|2.0", ":='x y'", ":=''", ":=${1 + 2}", "=true", ":='7'", ":=$(arg size)"]
    parameters = f"a{rng.choice(defaults)} b{rng.choice(defaults)} {rng.choice(['*', '**'])}body"
    body = statements(rng, 2, callable_macros) + '<xacro:insert_block name="body"/>'
    return f'<xacro:macro name="{name}" params="{parameters}">{body}</xacro:macro>'


def document(rng: random.Random) -> tuple[str, str]:
    """The body of a document, and that of the `lib.xacro` which it includes."""
    library = statements(rng, 0, []) + macro(rng, "inner", [])
    body = f'<xacro:arg name="size" default={quoteattr(rng.choice(["3", "0.5", "1e2", "TRUE", "big"]))}/>'
    body += "".join(
        f'<xacro:property name="{name}" value={quoteattr(rng.choice(LITERALS))}/>' for name in "abc"
    )
    body += '<xacro:include filename="lib.xacro" ns="lib"/>'
    body += macro(rng, "first", ["lib.inner"]) + macro(rng, "second", ["first"])
    body += "".join(statements(rng, 2, ["first", "second", "lib.inner"]) for _ in range(2))
    return body + '<end values="${[a, b, c, e]}"/>', library
