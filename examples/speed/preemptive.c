/*
 * A small preemptive kernel for the mps2-an385 board. SysTick slices time among four tasks: two
 * pass messages through a queue, one sorts, and one prints as the others finish.
 */
#include "guest.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define INTERRUPT_CONTROL REGISTER(0xe000ed04)
#define PRIORITIES REGISTER(0xe000ed20)
#define TICK_CONTROL REGISTER(0xe000e010)
#define TICK_RELOAD REGISTER(0xe000e014)
#define UART_DATA REGISTER(0x40004000)
#define UART_CONTROL REGISTER(0x40004008)

enum { TASKS = 4, STACK_WORDS = 256, QUEUE_SLOTS = 8, MESSAGES = 500, ITEMS = 64, SORTS = 12 };
enum { PRODUCER, CONSUMER, SORTER, REPORTER };
/* The board's clock ticks every 40 ns, so a slice is 5,000 instructions. */
enum { SLICE_TICKS = 125 };

static uint32_t main_stack[STACK_WORDS], stacks[TASKS][STACK_WORDS];
static struct task {
    uint32_t *sp;
    volatile bool blocked;
} tasks[TASKS];
static unsigned current;
static volatile uint32_t ticks, finished;
static volatile struct {
    uint32_t slot[QUEUE_SLOTS], sent, received;
} queue;
static uint32_t sent_crc, received_crc, items[ITEMS];
static bool sorted = true;

static void lock(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

static void unlock(void)
{
    __asm__ volatile("cpsie i; isb" ::: "memory");
}

static void ask_for_switch(void)
{
    INTERRUPT_CONTROL = 1 << 28;
}

/* Called with the lock held, and returns with it held. */
static void block(void)
{
    tasks[current].blocked = true;
    ask_for_switch();
    unlock();
    lock();
}

__attribute__((used)) static uint32_t *choose_task(uint32_t *sp)
{
    tasks[current].sp = sp;
    do
        current = (current + 1) % TASKS;
    while (tasks[current].blocked);
    return tasks[current].sp;
}

__attribute__((naked)) static void on_switch(void)
{
    __asm__("mrs r0, psp; stmdb r0!, {r4-r11}; bl choose_task;"
            "ldmia r0!, {r4-r11}; msr psp, r0; mvn lr, #2; bx lr");
}

static void on_tick(void)
{
    ticks++;
    ask_for_switch();
}

static void finish_task(void)
{
    lock();
    finished++;
    tasks[REPORTER].blocked = false;
    for (;;)
        block();
}

static uint32_t add_to_crc(uint32_t crc, uint32_t word)
{
    crc ^= word;
    for (int bit = 0; bit < 8; bit++)
        crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
}

static void produce(void)
{
    for (uint32_t i = 0, seed = 7; i < MESSAGES; i++) {
        uint32_t message = next_random(&seed);
        sent_crc = add_to_crc(sent_crc, message);
        lock();
        while (queue.sent - queue.received == QUEUE_SLOTS)
            block();
        queue.slot[queue.sent++ % QUEUE_SLOTS] = message;
        tasks[CONSUMER].blocked = false;
        unlock();
    }
}

static void consume(void)
{
    for (uint32_t i = 0; i < MESSAGES; i++) {
        lock();
        while (queue.sent == queue.received)
            block();
        uint32_t message = queue.slot[queue.received++ % QUEUE_SLOTS];
        tasks[PRODUCER].blocked = false;
        unlock();
        received_crc = add_to_crc(received_crc, message);
    }
}

static void sort(void)
{
    for (uint32_t round = 0; round < SORTS; round++) {
        uint32_t sum = fill(items, ITEMS, round);
        quicksort(items, ITEMS);
        sorted &= is_sorted(items, ITEMS, sum);
    }
}

static void print(const char *text)
{
    while (*text)
        UART_DATA = *text++;
}

static void report(void)
{
    for (uint32_t seen = 0; seen < REPORTER; seen++) {
        lock();
        while (finished == seen)
            block();
        unlock();
        print("a task is done\n");
    }
    MARK(work_end);
    if (sorted && sent_crc == received_crc && ticks > 0)
        pass();
    wrong();
}

/* The frame is what a switch pops: r4 to r11, r0 to r3, r12, lr, pc and xPSR. */
static void create_task(unsigned index, void (*body)(void))
{
    uint32_t *frame = stacks[index] + STACK_WORDS - 16;
    frame[13] = (uint32_t)finish_task;
    frame[14] = (uint32_t)body & ~1;
    frame[15] = 1 << 24;
    tasks[index].sp = frame;
}

/* It goes on as the reporter, on that task's stack. */
void run(void)
{
    create_task(PRODUCER, produce);
    create_task(CONSUMER, consume);
    create_task(SORTER, sort);
    current = REPORTER;
    UART_CONTROL = 1;
    PRIORITIES = 0xffff0000;
    TICK_RELOAD = SLICE_TICKS - 1;
    TICK_CONTROL = 7;
    MARK(work_begin);
    __asm__ volatile("msr psp, %0; msr control, %1; isb; bx %2"
                     :
                     : "r"(stacks[REPORTER] + STACK_WORDS), "r"(2), "r"(report));
}

__attribute__((used, section(".vectors"))) static void *const vectors[16] = {
    main_stack + STACK_WORDS, run, crashed, crashed, [14] = on_switch, on_tick};
