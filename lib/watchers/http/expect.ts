import * as z from 'zod/mini';
import { type Duration, duration, integer, list, objectOf, parsed, Refusal } from '../../config/fields.js';
import { keyword, patternField, regExp, SLASHED, toPattern } from '../rules/fields.js';
import { type JsonRule, jsonRuleSchema } from '../rules/json-rule.js';
import { urlField } from './request.js';

type OneOrMore<T> = T | readonly T[];

/** A status such as `204`, a class such as `'2xx'`, or a range such as `'200-399'`. */
export type StatusRule = number | `${1 | 2 | 3 | 4 | 5}xx` | `${number}-${number}`;

/** What a healthy response looks like. Every rule must hold. */
export interface HttpExpectations {
  /** Any one of these. When all are 3xx, redirects are not followed by default. @default '2xx' */
  status?: OneOrMore<StatusRule>;
  /** Text that the body must hold, in the same case. @default no rule */
  contains?: OneOrMore<string>;
  /** Text that the body must not hold. @default no rule */
  notContains?: OneOrMore<string>;
  /** Regular expressions that the body must match. A string is the source, or `'/source/flags'`. @default no rule */
  matches?: OneOrMore<RegExp | string>;
  /** Comparisons on a JSON body. @default no rule */
  json?: OneOrMore<JsonRule>;
  /**
   * By name: the value (with or without its `;` parameters), a regular expression, or whether the header is there.
   * @default no rule
   */
  headers?: Record<string, string | RegExp | boolean>;
  /** Where the redirects must end. A URL without a query accepts any query. @default no rule */
  finalUrl?: string | RegExp;
  /** The most that the whole check may take. @default no rule */
  responseTime?: Duration;
  /** The fewest days that every certificate on the way must have left. @default no rule */
  certificateDays?: number;
}

const STATUS_HELP = 'expected a status such as 200, a class such as "2xx" or a range such as "200-399"';

const status = () =>
  parsed(z.union([z.number(), z.string()], STATUS_HELP), (value) => {
    const label = String(value).trim().toLowerCase();
    const range = /^\dxx$/.test(label) ? `${label[0]}00-${label[0]}99` : label;
    const [, low, high = low] = /^(\d{3})(?: *- *(\d{3}))?$/.exec(range) ?? [];
    if (!(Number(low) >= 100 && Number(high) >= Number(low))) throw new Refusal(STATUS_HELP);
    return { label, low: Number(low), high: Number(high) };
  });

const headerRule = () =>
  parsed(z.union([z.string(), z.number(), z.boolean(), regExp()]), (value) => {
    if (value instanceof RegExp || (typeof value === 'string' && value.startsWith('/^') && SLASHED.test(value))) {
      return toPattern(value);
    }
    return typeof value === 'boolean' ? value : String(value);
  });

const finalUrl = () =>
  parsed(z.union([z.string(), regExp()]), (value) => {
    if (value instanceof RegExp || SLASHED.test(value)) return toPattern(value);
    if (urlField().safeParse(value).success) return value;
    throw new Refusal('expected a whole URL such as "https://example.com/", or a regular expression');
  });

export const expectSchema = () =>
  objectOf<HttpExpectations>()({
    status: z.optional(list(status()).check(z.refine(({ length }) => length > 0, STATUS_HELP))),
    contains: z.optional(list(keyword())),
    notContains: z.optional(list(keyword())),
    matches: z.optional(list(patternField())),
    json: z.optional(list(jsonRuleSchema())),
    headers: z.optional(z.record(z.string(), headerRule())),
    finalUrl: z.optional(finalUrl()),
    responseTime: z.optional(duration('1ms', '14m')),
    certificateDays: z.optional(integer(1, 3650)),
  });

export type Rules = z.output<ReturnType<typeof expectSchema>>;

export const readsBody = ({ contains, notContains, matches, json }: Rules): boolean =>
  [contains, notContains, matches, json].some((rule) => rule?.length);
