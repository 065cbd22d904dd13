import type { Filter, FilterOptions } from '../controller/filters';
import type { RequestHandler } from '../dispatch/pipeline';
import { checkOptions, invalidOption } from '../core/errors';
import { HttpException } from '../http/exception';
import { scopeOf, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';

/** The options of `CsrfFilter`. */
export interface CsrfFilterOptions extends FilterOptions {
  /** Other sites that may post here, such as `https://admin.example.com`. */
  trustedOrigins?: readonly string[] | undefined;
}

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/** Refuses an unsafe request that a browser has made from another site. It needs no token in the form. */
export class CsrfFilter implements Filter {
  readonly only: FilterOptions['only'];
  readonly except: FilterOptions['except'];
  readonly #trusted: ReadonlySet<string>;

  constructor(options: CsrfFilterOptions = {}) {
    checkOptions('CsrfFilter', options, ['trustedOrigins', 'only', 'except']);
    if (options.trustedOrigins !== undefined && !Array.isArray(options.trustedOrigins))
      throw invalidOption('"trustedOrigins" of CsrfFilter', 'a list', options.trustedOrigins);
    this.only = options.only;
    this.except = options.except;
    this.#trusted = new Set(
      options.trustedOrigins?.map((origin: string) => {
        const parsed = URL.canParse(origin) ? new URL(origin).origin : 'null';
        if (parsed === 'null') throw invalidOption('A trusted origin', 'like "https://example.com"', origin);
        return parsed;
      }),
    );
  }

  process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    const safe = SAFE_METHODS.has(request.getMethod()) && SAFE_METHODS.has(scopeOf(request).method);
    if (safe || this.#isFromHere(request)) return handler.handle(request);
    throw new HttpException(403, 'This request came from another site.', { code: 'E_CROSS_SITE_REQUEST' });
  }

  #isFromHere(request: PikoRequest): boolean {
    const origin = request.getHeaderLine('Origin');
    const site = request.getHeaderLine('Sec-Fetch-Site');
    if (this.#trusted.has(origin)) return true;
    if (site) return site === 'same-origin' || site === 'none';
    // With neither header, the client is not a browser. Only a browser can be tricked into sending its cookies.
    if (!origin) return true;
    const { req } = scopeOf(request);
    const trustsProxy = req.app.get('trust proxy fn') as (address: string | undefined, hop: number) => boolean;
    const forwarded = trustsProxy(req.socket.remoteAddress, 0)
      ? req.get('X-Forwarded-Host')?.split(',')[0]?.trim()
      : undefined;
    return URL.canParse(origin) && new URL(origin).host === (forwarded ?? req.headers.host)?.toLowerCase();
  }
}
