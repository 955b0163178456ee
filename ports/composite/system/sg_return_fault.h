/*
 * For Composite's kernel, on x86_64. Include it in the file of exception handlers, and begin each
 * handler that would stop the system with:
 *
 *     if (sg_return_fault(regs)) return 1;
 */
#ifndef SG_RETURN_FAULT_H
#define SG_RETURN_FAULT_H

#include <inv.h>

#define SG_USER_PRIVILEGE 3
#define SG_TRAP_FLAG 0x100

/*
 * If the exception is a server's, and its caller asked for this by passing an odd stack pointer,
 * ends the invocation with -EFAULT and gives 1. Otherwise it changes nothing, and gives 0.
 */
static inline int sg_return_fault(struct pt_regs *regs)
{
    struct cos_cpu_local_info *processor = cos_cpu_local_info();
    struct thread *thread = thd_current(processor);
    int depth = curr_invstk_top(processor);

    if ((regs->cs & SG_USER_PRIVILEGE) != SG_USER_PRIVILEGE || depth == 0 ||
        thread->invstk[depth - 1].sp % 2 == 0)
        return 0;
    /* The kernel takes a server's result from r8. */
    regs->r8 = (unsigned long)-EFAULT;
    regs->flags &= ~SG_TRAP_FLAG;
    sret_ret(thread, regs, processor);
    return 1;
}

#endif
