"""Slow tests that repeat another test's check with other parameters. They run only with --thorough.

With them, .ci/run would take over 45 minutes on two cores.
"""

import re

# Each pattern is matched at the start of a test's name, which includes its parameters.
_PATTERNS = (
    # The real model takes 20 s for each of these, so one case of each stays.
    r"test_the_program_completes_a_loop_on_a_real_model\[(?!chat-completions-python\])",
    r"test_an_sdk_completes_a_loop_with_a_real_model\[(?!chat_completions-streamed\])",
    r"test_the_loop_passes_in_each_dialect_and_across_a_switch\[(?!responses-anthropic\])",
    # The JavaScript case stays, and another test replays Python's frameworks.
    r"test_programs_are_recorded_and_replayed_and_a_changed_result_fails\[Python\]",
    # The install from a wheel stays.
    r"test_an_install_serves_with_its_templates_and_static_files\[git URL\]",
)


def is_thorough(test_name):
    return any(re.match(pattern, test_name) for pattern in _PATTERNS)
