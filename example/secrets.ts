export const DEMO_USERNAME = 'demo';
export const DEMO_PASSWORD = 'halfway-demo';

/** A value from the environment. Its default is public, so production refuses it. */
function secret(name: string, developmentDefault: string) {
  const value = process.env[name] || developmentDefault;
  if (process.env.NODE_ENV === 'production' && value === developmentDefault) {
    throw new Error(`In production, set ${name} to a secret of your own.`);
  }
  return value;
}

/** Signs the session cookie and the remember-me cookie. */
export const sessionSecret = secret('SESSION_SECRET', 'for development only');

/** The password of the account `demo`. */
export const accountPassword = secret('ACCOUNT_PASSWORD', DEMO_PASSWORD);
