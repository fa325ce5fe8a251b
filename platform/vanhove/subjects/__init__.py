"""The passes and findings of each subject: what lies between its command and its estimators."""
