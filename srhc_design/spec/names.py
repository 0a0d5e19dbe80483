"""The controller's name. It becomes C symbols and macros, `<name>.h` and a CMake target."""

import keyword
import re
import unicodedata

from srhc_design.spec.scalars import describe, quote

DEFAULT_NAME = "controller"
MAX_NAME_LENGTH = 48

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await
    co_return co_yield compl concept const const_cast consteval constexpr constinit continue
    decltype default delete do double dynamic_cast else enum explicit export extern false float for
    friend goto if inline int long main mutable namespace new noexcept not not_eq null nullptr
    operator or or_eq private protected public register reinterpret_cast requires restrict return
    short signed sizeof static static_assert static_cast std struct switch template this
    thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using
    virtual void volatile while xor xor_eq linux unix
"""
_HEADERS = """
    aio alloca assert complex ctype dirent dlfcn elf endian errno error fcntl features fenv float
    glob grp iconv intrin inttypes io iso646 langinfo libintl limits link locale malloc math memory
    newlib poll process pthread pwd pyconfig python reent regex sched search semaphore setjmp signal
    spawn stdalign stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn
    string strings syscall syslog termios tgmath threads time uchar unistd utime wait wchar wctype
    windows
"""
# Each of these, followed by _t, is a type of the C library on Linux, macOS or newlib.
_TYPES = """
    blkcnt blkcnt64 blksize caddr cc clock clockid cnd comparison_fn cookie_io_functions cpu_set
    daddr dev div errno fpos fpos64 fsblkcnt fsfilcnt fsid gid id idtype imaxdiv in_addr in_port ino
    ino64 intmax intptr key ldiv lldiv loff max_align mbstate mode mtx nfds nlink off off64 pid
    ptrdiff qaddr quad register rlim rsize rune sa_family sbintime segsz sem sig sig_atomic sigevent
    sighandler siginfo sigset sigval size socklen speed ssize stack suseconds swblk tcflag thrd
    timer tss u_quad ucontext mcontext uid uintmax uintptr useconds uuid wctrans wint
    fpregset fsblkcnt64 fsfilcnt64 greg gregset lmid physadr u_register
"""
_TYPE_FAMILIES = r"(u_?)?int(_least|_fast)?[0-9]+|char[0-9]+|pthread_\w*|cookie_\w+_function"
_TARGETS = """
    all all_build clean continuous depend edit_cache experimental help install
    list_install_components nightly package package_source preinstall rebuild_cache run_tests test
    zero_check debug general optimized c dl gcc m nosys rt
"""
# In capitals only: CMake would read these as options of the commands that name the target.
_CMAKE_OPTIONS = """
    AFTER ALIAS BEFORE DESCRIPTION EXCLUDE_FROM_ALL HOMEPAGE_URL IMPORTED INTERFACE LANGUAGES
    LINK_INTERFACE_LIBRARIES LINK_PRIVATE LINK_PUBLIC MODULE OBJECT PROPERTIES SHARED SYSTEM VERSION
"""
_DEVICES = r"con|prn|aux|nul|(com|lpt)[0-9]"
_OURS = r"(srhc|osqp|cpg|qoco|qocogen|qdldl|cmake|pybind11)(_\w*)?"


def _clash(name: str) -> str | None:
    # Macros are upper-cased, and some file systems ignore case, so case never tells names apart.
    word = name.lower()
    if word in _KEYWORDS.split() or keyword.iskeyword(word) or keyword.iskeyword(name):
        return "is reserved in C, C++ or Python"
    if word in _HEADERS.split():
        return f"would hide the system header {word}.h"
    if word in _TYPES.split() or re.fullmatch(_TYPE_FAMILIES, word):
        return f"would clash with the C type {word}_t"
    if word in _TARGETS.split() or name in _CMAKE_OPTIONS.split():
        return "is reserved by CMake or names a system library"
    if re.fullmatch(_DEVICES, word):
        return "cannot name a file on Windows"
    if re.fullmatch(_OURS, word):
        return "would clash with the code that is built into the controller"
    return None


def checked_name(name: object) -> str:
    """Return `name` if it is safe everywhere it is used, or raise ValueError."""
    if not isinstance(name, str):
        raise ValueError(f"must be text, got {describe(name)}")
    name = name.strip()
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        reason = "must start with a letter, and be ASCII letters and digits joined by single _"
    elif len(name) > MAX_NAME_LENGTH:
        reason = f"is longer than {MAX_NAME_LENGTH} characters"
    elif (clash := _clash(name)) is None:
        return name
    else:
        reason = clash
    raise ValueError(f'{quote(name)} {reason}; "{safe_name(name)}" would do')


def safe_name(text: str) -> str:
    """Make a name that `checked_name` accepts out of any text, such as a file's stem."""
    letters = unicodedata.normalize("NFKD", text[:1000])
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", unaccented))[:MAX_NAME_LENGTH].rstrip("_")
    if not name:
        return DEFAULT_NAME
    suffixed = f"{name}_{DEFAULT_NAME}"
    if name[0].isdigit() or (_clash(name) and _clash(suffixed)):
        return f"{DEFAULT_NAME}_{name}"[:MAX_NAME_LENGTH].rstrip("_")
    return suffixed if _clash(name) else name
