#include <stdio.h>

int main(void)
{
    puts("spillway " SPILLWAY_VERSION);
    return 0;
}
