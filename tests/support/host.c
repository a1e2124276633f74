/* A small FMI 2.0 importer for Windows and Linux. It carries out the commands on its input:
 *   L, then a line each for the library, the GUID and the resources' URI    load; begin initialising
 *   R|I|B reference value    set        r|i|b reference    get and print
 *   X    end initialising               S time length      step                F    free */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#define LOAD(path) LoadLibraryA(path)
#define FIND(name) GetProcAddress(library, name)
#else
#include <dlfcn.h>
#define LOAD(path) dlopen(path, RTLD_NOW)
#define FIND(name) dlsym(library, name)
#endif

#include "fmi2FunctionTypes.h"

#define CALL(name, ...) ((fmi2##name##TYPE *)FIND("fmi2" #name))(__VA_ARGS__)

static void report(void *environment, const char *name, fmi2Status status, const char *category,
                   const char *message, ...) {
    printf("%s: %s\n", name, message);
}

int main(void) {
    const fmi2CallbackFunctions callbacks = {report, calloc, free};
    static char command, path[2000], guid[200], uri[2000];
    void *library = NULL, *c = NULL;
    while (scanf(" %c", &command) == 1) {
        unsigned reference = 0;
        double x = 0, length = 0;
        int status = 0, whole = 0;
        if (strchr("RIBrib", command)) scanf("%u", &reference);
        if (strchr("RIBS", command)) scanf("%lf", &x);
        if (command == 'I' || command == 'B') whole = (int)x;
        switch (command) {
        case 'L':
            scanf(" %1999[^\n] %199[^\n] %1999[^\n]", path, guid, uri);
            if (!(library = LOAD(path))) return printf("cannot load %s\n", path), 1;
            if (!(c = CALL(Instantiate, "host", fmi2CoSimulation, guid, uri, &callbacks, 0, 0))) return 1;
            status = CALL(SetupExperiment, c, 0, 0, 0, 0, 0) || CALL(EnterInitializationMode, c);
            break;
        case 'X': status = CALL(ExitInitializationMode, c); break;
        case 'S': scanf("%lf", &length), status = CALL(DoStep, c, x, length, 0); break;
        case 'R': status = CALL(SetReal, c, &reference, 1, &x); break;
        case 'I': status = CALL(SetInteger, c, &reference, 1, &whole); break;
        case 'B': status = CALL(SetBoolean, c, &reference, 1, &whole); break;
        case 'r': status = CALL(GetReal, c, &reference, 1, &x), printf("%.17g\n", x); break;
        case 'i': status = CALL(GetInteger, c, &reference, 1, &whole), printf("%d\n", whole); break;
        case 'b': status = CALL(GetBoolean, c, &reference, 1, &whole), printf("%d\n", whole); break;
        case 'F': status = CALL(Terminate, c), CALL(FreeInstance, c); break;
        }
        if (status) return printf("%c failed in %s\n", command, path), 1;
    }
    return 0;
}

#ifdef _WIN32 /* It is linked without MinGW's runtime, which takes minutes to build. */
void __main(void) {}
void start(void) { exit(main()); }
#endif
