// A model that leaves an orphan behind, and answers with the number of zombies that it can see.
#include <glob.h>
#include <stdio.h>
#include <unistd.h>

int main(void) {
    glob_t found;
    int zombies = 0;
    glob("/proc/[0-9]*/stat", 0, NULL, &found);
    for (size_t index = 0; index < found.gl_pathc; index++) {
        char state = 0;
        FILE *status = fopen(found.gl_pathv[index], "r");
        zombies += status && fscanf(status, "%*d %*s %c", &state) == 1 && state == 'Z';
    }
    if (fork() == 0) return pause();
    printf("{\"zombies\": %d}\n", zombies);
    return 0;
}
