"""Names for generated code, clear of keywords and of what C's standard headers declare.

Those are the headers of ISO C23, with what the GNU C library adds by default to the ones that signal code includes.
"""

import re
import unicodedata

_KEYWORDS = """alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const
consteval constexpr constinit const_cast continue co_await co_return co_yield decltype default delete do double
dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable namespace new
noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict
return short signed sizeof static static_assert static_cast struct switch template this thread_local throw true try
typedef typeid typename typeof union unsigned using virtual void volatile while xor xor_eq"""
_FAMILIAR_NAMES = """main std NULL linux unix errno assert stdin stdout stderr complex signal time clock index abs div
exit free rand random read write select remove sin cos tan sinh cosh tanh exp log log2 log10 pow sqrt ceil floor round
gamma j0 j1 y0 y1"""
_RESERVED = frozenset(f"{_KEYWORDS} {_FAMILIAR_NAMES}".split())
_MATH_SUFFIXES = ("", "f", "l", "f32", "f64", "f128", "f32x", "f64x")  # one for each floating type
_MATH_NAMES = """
acos acosh asin asinh atan atan2 atanh cabs cacos cacosh canonicalize carg casin casinh catan catanh cbrt ccos ccosh
ceil cexp cimag clog conj copysign cos cosh cpow cproj creal csin csinh csqrt ctan ctanh drem erf erfc exp exp10
exp2 expm1 fabs fdim finite floor fma fmax fmaximum fmaximum_mag fmaximum_mag_num fmaximum_num fmaxmag fmin fminimum
fminimum_mag fminimum_mag_num fminimum_num fminmag fmod frexp fromfp fromfpx gamma getpayload hypot ilogb isinf
isnan j0 j1 jn ldexp lgamma llogb llrint llround log log10 log1p log2 logb lrint lround M_1_PI M_2_PI M_2_SQRTPI M_E
M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2 M_PI_4 M_SQRT1_2 M_SQRT2 modf nan nearbyint nextafter nextdown nexttoward
nextup pow remainder remquo rint round roundeven scalb scalbln scalbn setpayload setpayloadsig significand sin
sincos sinh sqrt tan tanh tgamma totalorder totalordermag trunc ufromfp ufromfpx y0 y1 yn
"""
_FAMILIES = (
    r"(PRI|SCN)[a-zA-Z](8|16|32|64|MAX|PTR|(LEAST|FAST)(8|16|32|64))",
    r"U?INT(8|16|32|64|MAX|PTR|_(LEAST|FAST)(8|16|32|64))?_(MIN|MAX|WIDTH)",
    r"f(32|64)x?(add|sub|mul|div|sqrt|fma)f(32|64|128)x?",
    r"(FLT|L?DBL|DEC(32|64|128))_(MANT_DIG|DIG|DECIMAL_DIG|EPSILON|EVAL_METHOD|HAS_SUBNORM"
    r"|IS_IEC_60559|RADIX|ROUNDS|SNAN|NORM_MAX|TRUE_MIN|(MIN|MAX)(_EXP|_10_EXP)?)",
    r"atomic_(u?(char|short|int|long|llong)|schar|bool|flag\w*|(signal|thread)_fence)|ATOMIC_\w+_(INIT|LOCK_FREE)",
)
_BY_HEADER = """
<complex.h> I
<ctype.h> isalnum isalnum_l isalpha isalpha_l isascii isblank isblank_l iscntrl iscntrl_l isdigit isdigit_l isgraph
isgraph_l islower islower_l isprint isprint_l ispunct ispunct_l isspace isspace_l isupper isupper_l isxdigit isxdigit_l
toascii tolower tolower_l toupper toupper_l
<errno.h> E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EADV EAFNOSUPPORT EAGAIN EALREADY EBADE EBADF EBADFD EBADMSG EBADR
EBADRQC EBADSLT EBFONT EBUSY ECANCELED ECHILD ECHRNG ECOMM ECONNABORTED ECONNREFUSED ECONNRESET EDEADLK EDEADLOCK
EDESTADDRREQ EDOM EDOTDOT EDQUOT EEXIST EFAULT EFBIG EHOSTDOWN EHOSTUNREACH EHWPOISON EIDRM EILSEQ EINPROGRESS EINTR
EINVAL EIO EISCONN EISDIR EISNAM EKEYEXPIRED EKEYREJECTED EKEYREVOKED EL2HLT EL2NSYNC EL3HLT EL3RST ELIBACC ELIBBAD
ELIBEXEC ELIBMAX ELIBSCN ELNRNG ELOOP EMEDIUMTYPE EMFILE EMLINK EMSGSIZE EMULTIHOP ENAMETOOLONG ENAVAIL ENETDOWN
ENETRESET ENETUNREACH ENFILE ENOANO ENOBUFS ENOCSI ENODATA ENODEV ENOENT ENOEXEC ENOKEY ENOLCK ENOLINK ENOMEDIUM ENOMEM
ENOMSG ENONET ENOPKG ENOPROTOOPT ENOSPC ENOSR ENOSTR ENOSYS ENOTBLK ENOTCONN ENOTDIR ENOTEMPTY ENOTNAM ENOTRECOVERABLE
ENOTSOCK ENOTSUP ENOTTY ENOTUNIQ ENXIO EOPNOTSUPP EOVERFLOW EOWNERDEAD EPERM EPFNOSUPPORT EPIPE EPROTO EPROTONOSUPPORT
EPROTOTYPE ERANGE EREMCHG EREMOTE EREMOTEIO ERESTART ERFKILL EROFS ESHUTDOWN ESOCKTNOSUPPORT ESPIPE ESRCH ESRMNT ESTALE
ESTRPIPE ETIME ETIMEDOUT ETOOMANYREFS ETXTBSY EUCLEAN EUNATCH EUSERS EWOULDBLOCK EXDEV EXFULL
<fenv.h> FE_ALL_EXCEPT FE_DFL_ENV FE_DFL_MODE FE_DIVBYZERO FE_DOWNWARD FE_INEXACT FE_INVALID FE_OVERFLOW FE_TONEAREST
FE_TOWARDZERO FE_UNDERFLOW FE_UPWARD feclearexcept fegetenv fegetexceptflag fegetmode fegetround feholdexcept
feraiseexcept fesetenv fesetexcept fesetexceptflag fesetmode fesetround fetestexcept fetestexceptflag feupdateenv
<float.h> DEC_EVAL_METHOD DEC_INFINITY DEC_NAN DECIMAL_DIG
<inttypes.h> imaxabs imaxdiv strtoimax strtoumax wcstoimax wcstoumax
<limits.h> BOOL_MAX BOOL_WIDTH CHAR_BIT CHAR_MAX CHAR_MIN CHAR_WIDTH LLONG_MAX LLONG_MIN LLONG_WIDTH LONG_MAX LONG_MIN
LONG_WIDTH MB_LEN_MAX SCHAR_MAX SCHAR_MIN SCHAR_WIDTH SHRT_MAX SHRT_MIN SHRT_WIDTH UCHAR_MAX UCHAR_WIDTH ULLONG_MAX
ULLONG_WIDTH ULONG_MAX ULONG_WIDTH USHRT_MAX USHRT_WIDTH
<locale.h> LC_ADDRESS LC_ALL LC_COLLATE LC_CTYPE LC_IDENTIFICATION LC_MEASUREMENT LC_MESSAGES LC_MONETARY LC_NAME
LC_NUMERIC LC_PAPER LC_TELEPHONE LC_TIME localeconv setlocale
<math.h> daddl ddivl dfmal dmull dsqrtl dsubl fadd faddl fdiv fdivl ffma ffmal fmul fmull FP_ILOGB0 FP_ILOGBNAN
FP_INFINITE FP_INT_DOWNWARD FP_INT_TONEAREST FP_INT_TONEARESTFROMZERO FP_INT_TOWARDZERO FP_INT_UPWARD FP_LLOGB0
FP_LLOGBNAN FP_NAN FP_NORMAL FP_SUBNORMAL FP_ZERO fpclassify fsqrt fsqrtl fsub fsubl HUGE_VAL HUGE_VAL_F128 HUGE_VAL_F32
HUGE_VAL_F32X HUGE_VAL_F64 HUGE_VAL_F64X HUGE_VALF HUGE_VALL INFINITY iscanonical iseqsig isfinite isgreater
isgreaterequal isless islessequal islessgreater isnormal issignaling isunordered iszero lgamma_r lgammaf128_r
lgammaf32_r lgammaf32x_r lgammaf64_r lgammaf64x_r lgammaf_r lgammal_r MATH_ERREXCEPT math_errhandling MATH_ERRNO
MAXFLOAT NAN signbit signgam SNAN SNANF SNANF128 SNANF32 SNANF32X SNANF64 SNANF64X SNANL
<setjmp.h> jmp_buf longjmp setjmp
<signal.h> raise SIG_DFL SIG_ERR SIG_IGN SIGABRT SIGALRM SIGBUS SIGCHLD SIGCLD SIGCONT SIGFPE SIGHUP SIGILL SIGINT SIGIO
SIGIOT SIGKILL SIGPIPE SIGPOLL SIGPROF SIGPWR SIGQUIT SIGRTMAX SIGRTMIN SIGSEGV SIGSTKFLT SIGSTOP SIGSYS SIGTERM SIGTRAP
SIGTSTP SIGTTIN SIGTTOU SIGURG SIGUSR1 SIGUSR2 SIGVTALRM SIGWINCH SIGXCPU SIGXFSZ
<stdarg.h> va_list
<stdatomic.h> memory_order memory_order_acq_rel memory_order_acquire memory_order_consume memory_order_relaxed
memory_order_release memory_order_seq_cst
<stdint.h> PTRDIFF_MAX PTRDIFF_MIN PTRDIFF_WIDTH SIG_ATOMIC_MAX SIG_ATOMIC_MIN SIG_ATOMIC_WIDTH SIZE_MAX SIZE_WIDTH
WCHAR_MAX WCHAR_MIN WCHAR_WIDTH WINT_MAX WINT_MIN WINT_WIDTH
<stdio.h> BUFSIZ clearerr clearerr_unlocked ctermid dprintf EOF fclose fdopen feof feof_unlocked ferror ferror_unlocked
fflush fflush_unlocked fgetc fgetc_unlocked fgetpos fgets FILE FILENAME_MAX fileno fileno_unlocked flockfile fmemopen
fopen FOPEN_MAX fprintf fputc fputc_unlocked fputs fread fread_unlocked freopen fscanf fseek fseeko fsetpos ftell ftello
ftrylockfile funlockfile fwrite fwrite_unlocked getc getc_unlocked getchar getchar_unlocked getdelim getline getw
L_ctermid L_tmpnam open_memstream P_tmpdir pclose perror popen printf putc putc_unlocked putchar putchar_unlocked puts
putw rename renameat rewind scanf SEEK_CUR SEEK_END SEEK_SET setbuf setbuffer setlinebuf setvbuf snprintf sprintf sscanf
tempnam TMP_MAX tmpfile tmpnam tmpnam_r ungetc vdprintf vfprintf vfscanf vprintf vscanf vsnprintf vsprintf vsscanf
<stdlib.h> a64l abort aligned_alloc alloca arc4random arc4random_buf arc4random_uniform at_quick_exit atexit atof atoi
atol atoll BIG_ENDIAN bsearch BYTE_ORDER calloc clearenv drand48 drand48_r ecvt ecvt_r erand48 erand48_r EXIT_FAILURE
EXIT_SUCCESS fcvt fcvt_r fd_mask fd_set FD_SETSIZE gcvt getenv getloadavg getsubopt initstate initstate_r jrand48
jrand48_r l64a labs lcong48 lcong48_r ldiv LITTLE_ENDIAN llabs lldiv lrand48 lrand48_r malloc MB_CUR_MAX mblen mbstowcs
mbtowc mkdtemp mkstemp mkstemps mktemp mrand48 mrand48_r NFDBITS nrand48 nrand48_r on_exit PDP_ENDIAN posix_memalign
pselect putenv qecvt qecvt_r qfcvt qfcvt_r qgcvt qsort quick_exit RAND_MAX rand_r random_r realloc reallocarray realpath
rpmatch seed48 seed48_r setenv setstate setstate_r srand srand48 srand48_r srandom srandom_r strfromd strfromf strfroml
strtod strtof strtol strtold strtoll strtoq strtoul strtoull strtouq system u_char u_int u_long u_short uint ulong
unsetenv ushort valloc WCONTINUED wcstombs wctomb WEXITED WNOHANG WNOWAIT WSTOPPED WUNTRACED
<stdnoreturn.h> noreturn
<string.h> bcmp bcopy bzero explicit_bzero ffs ffsl ffsll memccpy memchr memcmp memcpy memmove memset rindex stpcpy
stpncpy strcasecmp strcasecmp_l strcat strchr strcmp strcoll strcoll_l strcpy strcspn strdup strerror strerror_l
strerror_r strlen strncasecmp strncasecmp_l strncat strncmp strncpy strndup strnlen strpbrk strrchr strsep strsignal
strspn strstr strtok strtok_r strxfrm strxfrm_l
<threads.h> call_once cnd_broadcast cnd_destroy cnd_init cnd_signal cnd_timedwait cnd_wait mtx_destroy mtx_init mtx_lock
mtx_plain mtx_recursive mtx_timed mtx_timedlock mtx_trylock mtx_unlock once_flag ONCE_FLAG_INIT thrd_busy thrd_create
thrd_current thrd_detach thrd_equal thrd_error thrd_exit thrd_join thrd_nomem thrd_sleep thrd_success thrd_timedout
thrd_yield tss_create tss_delete TSS_DTOR_ITERATIONS tss_get tss_set
<time.h> asctime asctime_r CLOCK_BOOTTIME CLOCK_BOOTTIME_ALARM clock_getcpuclockid clock_getres clock_gettime
CLOCK_MONOTONIC CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC_RAW clock_nanosleep CLOCK_PROCESS_CPUTIME_ID CLOCK_REALTIME
CLOCK_REALTIME_ALARM CLOCK_REALTIME_COARSE clock_settime CLOCK_TAI CLOCK_THREAD_CPUTIME_ID CLOCKS_PER_SEC ctime ctime_r
daylight difftime dysize gmtime gmtime_r localtime localtime_r mktime nanosleep strftime strftime_l TIME_UTC timegm
timelocal TIMER_ABSTIME timer_create timer_delete timer_getoverrun timer_gettime timer_settime timespec_get
timespec_getres timezone tzname tzset
<uchar.h> c16rtomb c32rtomb c8rtomb mbrtoc16 mbrtoc32 mbrtoc8
<wchar.h> btowc fgetwc fgetws fputwc fputws fwide fwprintf fwscanf getwc getwchar mbrlen mbrtowc mbsinit mbsrtowcs putwc
putwchar swprintf swscanf ungetwc vfwprintf vfwscanf vswprintf vswscanf vwprintf vwscanf wcrtomb wcscat wcschr wcscmp
wcscoll wcscpy wcscspn wcsftime wcslen wcsncat wcsncmp wcsncpy wcspbrk wcsrchr wcsrtombs wcsspn wcsstr wcstod wcstof
wcstok wcstol wcstold wcstoll wcstoul wcstoull wcsxfrm wctob WEOF wmemchr wmemcmp wmemcpy wmemmove wmemset wprintf
wscanf
<wctype.h> iswalnum iswalpha iswblank iswcntrl iswctype iswdigit iswgraph iswlower iswprint iswpunct iswspace iswupper
iswxdigit towctrans towlower towupper wctrans wctype
"""


def identifier(name: str) -> str:
    """Make a name legal, and not reserved, in C, C++ and VHDL."""
    spelt = name if name.isascii() else _in_ascii(name)
    word = "_".join(re.findall(r"[A-Za-z0-9]+", spelt)) or "filter"
    if word.endswith("_t"):  # POSIX keeps that ending for types
        word += "_taps"
    return f"fir_{word}" if word[0].isdigit() or word in _RESERVED else word


def _in_ascii(name: str) -> str:
    """Drop accents, and spell letters of other scripts as code points, so that two such names stay distinct."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^\W\x00-\x7f]", lambda match: f"u{ord(match[0]):04x}", letters)


def is_library_name(name: str) -> bool:
    """Tell whether a standard header declares this name."""
    in_math = (stem + suffix for stem in _MATH_NAMES.split() for suffix in _MATH_SUFFIXES)
    return name in in_math or name in _BY_HEADER.split() or any(re.fullmatch(family, name) for family in _FAMILIES)
