#include "suggest/paths.h"

#include <stdlib.h>

#include "suggest/path_segment.h"

#define MAX_BRANCHES 65536
#define MAX_NAMES    64 /* under one branch at a time */
#define MANY_NAMES   16 /* more than these are values, not parts of an interface */
#define LEAST_SHARE  0.001

/* Among many names, one keeps its own branch if it has one request in this many. */
#define STANDS_OUT         10
#define STANDS_OUT_AT_ROOT 100

static const char *const methods[] = {"GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"};

struct traffic {
    uint64_t requests;
    double time;
};

struct branch {
    struct branch *next;
    struct branch *names; /* the segments that follow, as they are spelt */
    struct branch *ids;   /* and the branch for any other; past the depth limit, for all the rest */
    uint64_t requests;    /* that end here or further on */
    struct traffic ending[COUNT_OF(methods)];
    uint32_t name_count;
    bool had_many;
    uint8_t length;
    char name[PATHS_MAX_SEGMENT_BYTES];
};

struct paths {
    struct branch root;
    struct traffic total;
    struct branch *spare;
    size_t used;
    struct branch branches[MAX_BRANCHES];
};

struct paths *paths_create(void)
{
    return calloc(1, sizeof(struct paths));
}

void paths_destroy(struct paths *paths)
{
    free(paths);
}

static struct text name_of(const struct branch *branch)
{
    return (struct text){branch->name, branch->length};
}

/* NULL when the tree is full. */
static struct branch *grow(struct paths *paths, struct text name)
{
    struct branch *branch = paths->spare;

    if (branch)
        paths->spare = branch->next;
    else if (paths->used < MAX_BRANCHES)
        branch = &paths->branches[paths->used++];
    else
        return NULL;
    *branch = (struct branch){.length = (uint8_t)name.length};
    memcpy(branch->name, name.bytes, name.length);
    return branch;
}

/* The link that holds the branch of that name, or else the empty one at the end. */
static struct branch **find_name(struct branch *parent, struct text name)
{
    struct branch **link = &parent->names;

    while (*link && !text_equal(name_of(*link), name))
        link = &(*link)->next;
    return link;
}

/* Adds `from`, which may be NULL, to the branch in `link`, or puts it there. */
static void merge(struct paths *paths, struct branch **link, struct branch *from)
{
    struct branch *into = *link;

    if (!from)
        return;
    if (!into) {
        from->next = NULL;
        *link = from;
        return;
    }
    into->requests += from->requests;
    into->had_many |= from->had_many;
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        into->ending[i].requests += from->ending[i].requests;
        into->ending[i].time += from->ending[i].time;
    }
    merge(paths, &into->ids, from->ids);
    while (from->names) {
        struct branch *child = from->names;
        struct branch **place = find_name(into, name_of(child));

        from->names = child->next;
        into->name_count += !*place;
        merge(paths, place, child);
    }
    from->next = paths->spare;
    paths->spare = from;
}

/* Makes ids of the names with at most that many requests. An id is never empty. */
static void fold(struct paths *paths, struct branch *parent, uint64_t most_requests)
{
    parent->had_many = true;
    for (struct branch **link = &parent->names; *link;) {
        struct branch *child = *link;

        if (child->requests > most_requests || !child->length) {
            link = &child->next;
            continue;
        }
        *link = child->next;
        parent->name_count--;
        merge(paths, &parent->ids, child);
    }
}

/* Folds the rarer half at least, so that a name which first appears late can still earn a place. */
static void make_room(struct paths *paths, struct branch *parent)
{
    for (uint64_t most = 1; parent->name_count > MAX_NAMES / 2; most *= 2)
        fold(paths, parent, most);
}

static struct branch *follow_id(struct paths *paths, struct branch *parent)
{
    if (!parent->ids)
        parent->ids = grow(paths, TEXT(""));
    return parent->ids;
}

static struct branch *follow_name(struct paths *paths, struct branch *parent, struct text name)
{
    struct branch **link = find_name(parent, name);

    if (*link)
        return *link;
    if (parent->name_count >= MAX_NAMES) {
        make_room(paths, parent);
        link = find_name(parent, name);
    }
    *link = grow(paths, name);
    parent->name_count += *link != NULL;
    return *link;
}

/* `rest` is empty or starts with a slash. NULL when the tree is full. */
static struct branch *follow(struct paths *paths, struct text rest)
{
    struct branch *branch = &paths->root;

    for (unsigned depth = 0; branch; depth++) {
        branch->requests++;
        if (!rest.length || depth > PATHS_MAX_DEPTH)
            break;

        struct text after = text_skip(rest, 1);
        struct text segment = text_cut(&after, '/');

        rest = text_skip(rest, 1 + segment.length);
        if (depth == PATHS_MAX_DEPTH || path_segment_is_id(segment))
            branch = follow_id(paths, branch);
        else
            branch = follow_name(paths, branch, segment);
    }
    return branch;
}

void paths_add(struct paths *paths, struct text method, struct text path, nanos duration)
{
    double time = duration == NEVER ? 0 : (double)duration;
    size_t index = 0;

    /* A type that matches GET matches HEAD too. */
    if (text_equal(method, TEXT("HEAD")))
        method = TEXT("GET");
    while (index < COUNT_OF(methods) && !text_equal(method, text_of(methods[index])))
        index++;
    if (index == COUNT_OF(methods) || !text_starts_with(path, TEXT("/")))
        return;

    struct branch *branch = follow(paths, path);

    paths->total.requests++;
    paths->total.time += time;
    if (branch) {
        branch->ending[index].requests++;
        branch->ending[index].time += time;
    }
}

struct choice {
    struct paths *paths;
    struct route *routes;
    size_t count;
    size_t most;
    size_t offered;
    struct writer pattern;
};

static void offer(struct choice *choice, const char *method, const struct traffic *traffic)
{
    const struct traffic *total = &choice->paths->total;
    double share = (double)traffic->requests / (double)total->requests +
                   (total->time > 0 ? traffic->time / total->time : 0);
    struct route *route = choice->routes;

    if (share < LEAST_SHARE)
        return;
    if (choice->count < choice->most) {
        route += choice->count++;
    } else {
        for (size_t i = 1; i < choice->count; i++) {
            if (choice->routes[i].share < route->share)
                route = &choice->routes[i];
        }
        if (route->share >= share)
            return;
    }
    *route = (struct route){.method = method, .share = share, .place = choice->offered++};
    memcpy(route->pattern, choice->pattern.bytes, choice->pattern.length);
}

static void write_id(struct writer *pattern, unsigned depth, unsigned number)
{
    if (depth == PATHS_MAX_DEPTH) {
        writer_add(pattern, TEXT("/*"));
        return;
    }
    writer_add(pattern, TEXT("/{id"));
    if (number > 1)
        writer_add_unsigned(pattern, number);
    writer_add_char(pattern, '}');
}

/* Names come before ids, which makes the order of the offers one of specificity. */
static void visit(struct choice *choice, struct branch *branch, unsigned depth, unsigned ids)
{
    size_t length = choice->pattern.length;

    if (branch->had_many || branch->name_count > MANY_NAMES)
        fold(choice->paths, branch,
             MAX(1, branch->requests / (depth ? STANDS_OUT : STANDS_OUT_AT_ROOT)));
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (branch->ending[i].requests)
            offer(choice, methods[i], &branch->ending[i]);
    }
    for (struct branch *child = branch->names; child; child = child->next) {
        writer_add_char(&choice->pattern, '/');
        path_segment_write(&choice->pattern, name_of(child));
        visit(choice, child, depth + 1, ids);
        choice->pattern.length = length;
    }
    if (branch->ids) {
        write_id(&choice->pattern, depth, ids + 1);
        visit(choice, branch->ids, depth + 1, ids + 1);
    }
}

static int compare_places(const void *a, const void *b)
{
    return ((const struct route *)a)->place < ((const struct route *)b)->place ? -1 : 1;
}

size_t paths_choose(struct paths *paths, struct route *routes, size_t most)
{
    char bytes[PATHS_PATTERN_SIZE - 1];
    struct choice choice = {paths, routes, .most = most, .pattern = WRITER_ON(bytes)};

    visit(&choice, &paths->root, 0, 0);
    qsort(routes, choice.count, sizeof *routes, compare_places);
    return choice.count;
}
