/* What the files of the posix server share. */
#ifndef SG_SERVER_H
#define SG_SERVER_H

#include "sg_posix.h"

/* Between these, one thread runs the service's code, and the watchdog times it. */
void sg_enter_service(void);
void sg_leave_service(void);

/* Serves a new connection on a thread of its own. */
void sg_start_session(struct sg_service *service, int fd);
/* Tells each client whose request is not answered yet that the server is sound. */
void sg_reassure_clients(void);

bool sg_start_thread(void *(*run)(void *), void *argument);

#endif
