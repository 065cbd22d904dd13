import { inject, type PikoRequest } from 'piko-express';
import { AuthMethod } from 'piko-express/rest';
import Account from '../models/Account';
import Tokens from './Tokens';

async function accountOf(request: PikoRequest) {
  const token = /^Token +(\S+)$/i.exec(request.getHeaderLine('Authorization'))?.[1];
  return token ? Account.findByPk(inject(Tokens).accountIdOf(token)) : null;
}

/** `Authorization: Token <JWT>`. A wrong token is a 401, also where none is needed. */
export class TokenAuth extends AuthMethod {
  async authenticate(request: PikoRequest) {
    // For a guest, some front ends send the header empty.
    if (!request.getHeaderLine('Authorization')) return null;
    return (await accountOf(request)) ?? this.refuse();
  }

  challenge() {
    return `Token realm="${this.realm}"`;
  }
}

/** Takes a wrong token for none, for an operation that the specification gives no 401. */
export class LenientTokenAuth extends AuthMethod {
  authenticate(request: PikoRequest) {
    return accountOf(request);
  }
}
