//! Which SIMD instructions the kernel uses: the widest, unless the environment variable `TASKC_SIMD` names others.

use std::sync::OnceLock;

use taskc_kernel::InstructionSet;

fn choose() -> Result<InstructionSet, String> {
    let available = InstructionSet::available();
    let Some(name) = std::env::var_os("TASKC_SIMD").filter(|name| !name.is_empty()) else {
        return Ok(available[0]);
    };
    available.iter().copied().find(|set| name == set.name()).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|set| set.name()).collect();
        format!("TASKC_SIMD is `{}`, but this CPU has: {}", name.display(), names.join(", "))
    })
}

fn chosen() -> Result<InstructionSet, String> {
    static CHOICE: OnceLock<Result<InstructionSet, String>> = OnceLock::new();
    CHOICE.get_or_init(choose).clone()
}

pub(crate) fn chosen_or_widest() -> InstructionSet {
    chosen().unwrap_or_else(|_| InstructionSet::available()[0])
}

/// The name of the instruction set that planning uses, or why it is not the one that was asked for.
pub fn instruction_set() -> Result<&'static str, String> {
    chosen().map(InstructionSet::name)
}
