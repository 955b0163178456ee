interface ReplyWaiter<Reply> {
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** Requests that wait for replies, which come in order. */
export class Replies<Reply> {
  #waiters: ReplyWaiter<Reply>[] = [];
  #failure: Error | undefined;
  #answered = 0;

  /** Tells the oldest unanswered request from any other; undefined when none waits. */
  get oldest(): number | undefined {
    return this.#waiters.length > 0 ? this.#answered : undefined;
  }

  next(): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  deliver(reply: Reply): void {
    this.#answered++;
    this.#waiters.shift()?.resolve(reply);
  }

  /** Rejects all that wait, now or later. The first reason wins. */
  fail(error: Error): void {
    this.#failure ??= error;
    for (const waiter of this.#waiters.splice(0)) waiter.reject(this.#failure);
  }
}
