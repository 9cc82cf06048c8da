"""Why a clear came out as it did: explanations, their sentences, and the audit."""
