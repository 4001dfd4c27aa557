import type { Key, Range, Row } from '../../lib/store/table.js';

/** What DynamoDB does with a request once it has arrived. Documents are kept as JSON, as they are there. */
export class MemoryTable {
  private readonly partitions = new Map<string, Map<string, Row<string>>>();

  get({ pk, sk }: Key): Row | undefined {
    const row = this.partition(pk).get(sk);
    return row && { ...row, data: JSON.parse(row.data) };
  }

  query(pk: string, { from, to, limit, descending }: Range = {}): Row[] {
    const keys = [...this.partition(pk).keys()].filter((sk) => (!from || sk >= from) && (!to || sk <= to)).sort();
    return (descending ? keys.reverse() : keys).slice(0, limit).map((sk) => this.get({ pk, sk }));
  }

  put(row: Row<string>, ifRev?: string | null): boolean {
    const rev = this.partition(row.pk).get(row.sk)?.rev ?? null;
    if (ifRev !== undefined && rev !== ifRev && rev !== row.rev) return false;
    this.partition(row.pk).set(row.sk, row);
    return true;
  }

  delete({ pk, sk }: Key, ifRev?: string): boolean {
    const row = this.partition(pk).get(sk);
    if (row && ifRev !== undefined && row.rev !== ifRev) return false;
    this.partition(pk).delete(sk);
    return true;
  }

  private partition(pk: string): Map<string, Row<string>> {
    if (!this.partitions.has(pk)) this.partitions.set(pk, new Map());
    return this.partitions.get(pk);
  }
}
