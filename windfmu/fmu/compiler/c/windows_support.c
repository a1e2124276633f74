/* What compiled C expects of MinGW's runtime, and Windows' own libraries lack. For x86-64. */

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

double sin(double), cos(double);
int __stdio_common_vsprintf(uint64_t options, char *text, size_t size, const char *format, void *locale, va_list);

/* Windows grows a stack by one page at a time, so a function with a larger frame has this touch each
   page first. The frame's size comes in rax, and every register must keep its value. */
__attribute__((naked)) void ___chkstk_ms(void) {
    __asm__(
        "    push %rcx\n"
        "    xor %ecx, %ecx\n" /* minus the depth that has been touched */
        "1:  sub $4096, %rcx\n"
        "    add %rax, %rcx\n"
        "    jle 2f\n" /* the frame ends within the next page */
        "    sub %rax, %rcx\n"
        "    testb $0, 16(%rsp,%rcx)\n" /* the caller's stack ends 16 bytes up, past rcx and the return address */
        "    jmp 1b\n"
        "2:  mov %rax, %rcx\n"
        "    neg %rcx\n"
        "    testb $0, 16(%rsp,%rcx)\n"
        "    pop %rcx\n"
        "    ret\n");
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    enum { AS_IN_C99 = 2 }; /* the text is always terminated, and its whole length is returned */
    return __stdio_common_vsprintf(AS_IN_C99, text, size, format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

/* The compiler calls this for the sine and the cosine of one angle. */
void sincos(double angle, double *sine, double *cosine) {
    *sine = sin(angle);
    *cosine = cos(angle);
}

/* MinGW's <math.h> makes isfinite and its like of these two, and numbers the classes thus. */
int __fpclassify(double x) {
    enum { NOT_A_NUMBER = 0x100, NORMAL = 0x400, INFINITE = 0x500, ZERO = 0x4000, SUBNORMAL = 0x4400 };
    return __builtin_fpclassify(NOT_A_NUMBER, INFINITE, NORMAL, SUBNORMAL, ZERO, x);
}

int __isnan(double x) { return x != x; }
