/* Reads resources/data.f64, a file of little-endian doubles, from the importer's URI. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32 /* <windows.h> would bring thousands of names, BOOLEAN and ERROR among them */
__declspec(dllimport) int __stdcall MultiByteToWideChar(unsigned, unsigned long, const char *, int, wchar_t *, int);
enum { LONGEST_PATH = 4096, UTF_8 = 65001 };

static int widened(const char *path, wchar_t wide[LONGEST_PATH]) {
    if (path[0] == '/' && path[1] && path[2] == ':') path++; /* "/C:/folder" */
    return MultiByteToWideChar(UTF_8, 0, path, -1, wide, LONGEST_PATH);
}
#endif

typedef struct {
    double *values;
    size_t size;
} Data;

static int hex_digit(char c) {
    if (c >= '0' && c <= '9') return c - '0';
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static FILE *open_path(const char *path) {
#ifdef _WIN32
    wchar_t wide[LONGEST_PATH];
    return widened(path, wide) ? _wfopen(wide, L"rb") : NULL;
#else
    return fopen(path, "rb");
#endif
}

/* The path of the URI with `name` after it, for the caller to free. */
static char *local_path(const char *uri, int decode, const char *name) {
    if (!strncmp(uri, "file://localhost/", 17)) uri += 16;
    else if (!strncmp(uri, "file:///", 8)) uri += 7;
    else if (!strncmp(uri, "file://", 7) && uri[7] && uri[8] == ':') uri += 7;
    else if (!strncmp(uri, "file:", 5)) uri += 5;
    char *path = malloc(strlen(uri) + strlen(name) + 1), *end = path;
    if (!path) return NULL;
    for (; *uri; uri++) {
        if (decode && *uri == '%' && hex_digit(uri[1]) >= 0 && hex_digit(uri[2]) >= 0) {
            *end++ = (char)(16 * hex_digit(uri[1]) + hex_digit(uri[2]));
            uri += 2;
        } else {
            *end++ = *uri;
        }
    }
    strcpy(end, name);
    return path;
}

static FILE *open_data(const char *uri, int decode) {
    char *path = local_path(uri, decode, "/data.f64");
    FILE *file = path ? open_path(path) : NULL;
    free(path);
    return file;
}

/* Reads the whole file, which must hold at least `size` numbers. */
static int read_data(const char *uri, size_t size, Data *data) {
    if (!uri) return 0;
    FILE *file = open_data(uri, 1);
    if (!file) file = open_data(uri, 0); /* some importers do not encode the path */
    if (!file) return 0;
    int whole = 0;
    for (size_t room = size + 1; !whole; room *= 4) {
        double *larger = malloc(room * sizeof(double));
        if (!larger) break;
        if (data->size) memcpy(larger, data->values, data->size * sizeof(double));
        free(data->values);
        data->values = larger;
        data->size += fread(larger + data->size, sizeof(double), room - data->size, file);
        whole = data->size < room;
    }
    fclose(file);
    return whole && data->size >= size;
}
