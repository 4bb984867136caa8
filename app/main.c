#include "cli/command.h"

int main(int argc, char **argv)
{
    return command_main(&command_spillway, argc, argv);
}
